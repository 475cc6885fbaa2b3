// Buttons and fields big enough for gloves.

import { h } from "./dom.js";
import { stage, tap } from "./stage.js";

/** @param {Child} label @param {() => unknown} action @param {Fields} attributes */
export const button = (label, action, classes = "", attributes = {}) =>
  h(`button.${classes}`, { type: "button", onclick: tap(action), ...attributes }, label);

/** Text that wraps anywhere but in a date. @param {string} text */
export const datesWhole = (text) =>
  text.split(/(\d{4}-\d\d-\d\d)/).map((part, index) => (index % 2 ? h("time", null, part) : part));

/** A small line over a large one. @param {Child} small @param {Child} large */
export const twoLines = (small, large) => [h("small", null, small), " ", h("strong", null, large)];

/**
 * One of a few. With `optional`, a second tap takes the choice back.
 * @param {string} label
 * @param {[string, string][]} options
 * @param {string | null} value
 * @param {(value: string) => unknown} choose
 */
export const choices = (label, options, value, choose, optional = false) =>
  h(
    "div.choices",
    { role: "group", "aria-label": label },
    options.map(([option, words]) =>
      button(words, () => choose(optional && option === value ? "" : option), "", {
        "aria-pressed": option === value,
      }),
    ),
  );

/** @param {string} label @param {...Child} control */
export const labelled = (label, ...control) =>
  h("div.field.wide", null, h("span.label", null, label), control);

/** @param {string} label @param {Child} value @param {() => unknown} action */
export const picker = (label, value, action) =>
  button(twoLines(label, value ?? "—"), action, `picker.${value == null ? "blank" : ""}`);

/** @param {string} label @param {string | null} value @param {(value: string) => void} change */
export function textField(label, value, change, attributes = {}) {
  const oninput = (/** @type {Event} */ event) => {
    change(/** @type {HTMLInputElement} */ (event.target).value);
    stage.draw();
  };
  const plain = { autocomplete: "off", autocorrect: "off", spellcheck: "false", maxlength: 100 };
  return h(
    "label.field.typed",
    null,
    h("span.label", null, label),
    h("input", { ...plain, value: value ?? "", oninput, ...attributes }),
  );
}

/** @param {"warn" | "bad" | "info" | "good"} tone @param {Child} words @param {Child} action */
export const notice = (tone, words, action = null) =>
  h(`div.notice.${tone}`, null, h("p", null, words), action);

/** The first cell of a row names it. @param {string[]} heads @param {Child[][]} rows */
export function table(heads, rows) {
  const head = (/** @type {string} */ name) => h("th", { scope: "col" }, name);
  const cell = (/** @type {Child} */ content) => h("td", null, content);
  const row = (/** @type {Child[]} */ [name, ...rest]) =>
    h("tr", null, h("th", { scope: "row" }, name), rest.map(cell));
  return h(
    "table",
    null,
    h("thead", null, h("tr", null, heads.map(head))),
    h("tbody", null, rows.map(row)),
  );
}

/** A scrolling page over buttons that stay in reach. @param {Child} content @param {...Child} actions */
export const page = (content, ...actions) => [
  h(
    "div.scroll",
    { tabindex: 0, role: "region", "aria-label": "Page" },
    h("div.page", null, content),
  ),
  actions.length > 0 && h("div.actions", null, actions),
];

/** @param {number} count @param {string} one @param {string} many */
export const counted = (count, one, many = `${one}s`) =>
  `${count.toLocaleString("en")} ${count === 1 ? one : many}`;
