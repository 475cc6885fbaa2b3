// Wands and measuring boards act as keyboards: a quick line, then Enter or Tab. Keys take effect
// as they come, as a person's would. If the line then proves to be a device's, they are taken back
// and the reading goes to the screen, wherever the focus was.

import { readLine } from "../rules/codes.js";
import { GAP_MS } from "../rules/lines.js";
import { settings } from "../store/settings.js";
import { h } from "./dom.js";
import { handOver, receiver } from "./readings.js";
import { act, stage } from "./stage.js";

const NEW_LINE_MS = 600;
const DEVICE_MS_PER_KEY = 60;

/** @typedef {{text: string, first: number, last: number, takeBack: () => void}} Line */

/** @type {Line | null} */
let line = null;
/**
 * A quick line that stands at a Tab, after which another column may come. It has `take` if it is a
 * reading by itself, which a row's number or a date is not.
 * @type {{line: Line, take?: () => void, timer?: number} | null}
 */
let held = null;
let lastTabAt = -Infinity;
/** Whether keys came since the last tap. If not, Enter and Space belong to the focused button. */
let typing = false;
let lastReadingAt = -Infinity;

const front = () => stage.dialog ?? stage.view;

/** @param {EventTarget | null} target */
const asField = (target) =>
  target instanceof HTMLInputElement && !target.matches(".cursor") ? target : null;

/** For an iPad that gives keys only to a field. It is not usual, as a field may raise a toolbar. */
export const cursorHolder = () =>
  settings.holds_cursor &&
  h("input.cursor", { inputmode: "none", autocomplete: "off", tabindex: -1, "aria-label": "Wand" });

export function holdCursor() {
  if (!settings.holds_cursor || asField(document.activeElement)) return;
  const holder = document.querySelector("input.cursor");
  if (holder instanceof HTMLElement) holder.focus({ preventScroll: true });
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const input = asField(event.target);
  if (line && event.timeStamp - line.last > NEW_LINE_MS) line = null;
  if (event.key === "Enter" || event.timeStamp - lastTabAt > GAP_MS) takeHeld();
  if (event.key === "Enter" || event.key === "Tab") {
    endLine(event, input);
  } else if (event.key === "Backspace") {
    line = null;
    if (!input) act(() => front()?.keys?.press(event.key));
  } else if (event.key?.length === 1 && (line || held || input || event.key !== " ")) {
    line ??= afterHeld(startLine(event.timeStamp, input));
    line.text += event.key;
    line.last = event.timeStamp;
    typing = true;
    if (input) return;
    event.preventDefault();
    act(() => front()?.keys?.press(event.key));
  }
}

/** @param {number} tabAt */
function waitForColumn(tabAt) {
  if (!held) return;
  lastTabAt = tabAt;
  clearTimeout(held.timer);
  held.timer = setTimeout(takeHeld, GAP_MS);
}

function takeHeld() {
  clearTimeout(held?.timer);
  held?.take?.();
  held = null;
}

/** @param {Line} column @returns {Line} */
function afterHeld(column) {
  if (!held) return column;
  const { line: before, timer } = held;
  clearTimeout(timer);
  held = null;
  const takeBack = () => [column, before].forEach((part) => part.takeBack());
  return { ...before, text: `${before.text}\t`, takeBack };
}

/** @param {number} at @param {HTMLInputElement | null} input */
function startLine(at, input) {
  const before = input?.value ?? "";
  const started = { text: "", first: at, last: at, takeBack: () => {} };
  if (input) {
    started.takeBack = () => {
      input.value = before;
      input.dispatchEvent(new Event("input"));
    };
  } else {
    act(() => (started.takeBack = front()?.keys?.mark() ?? started.takeBack));
  }
  return started;
}

/** @param {KeyboardEvent} event @param {HTMLInputElement | null} input */
function endLine(event, input) {
  const { key, timeStamp } = event;
  const [ended, wasTyping] = [line, typing];
  [line, typing] = [null, false];
  const isQuick = ended ? timeStamp - ended.first < ended.text.length * DEVICE_MS_PER_KEY : false;
  const take = ended ? takerOf(ended, isQuick, Boolean(input)) : undefined;
  if (key === "Enter") {
    lastTabAt = -Infinity;
    take?.();
  } else {
    if (ended && (take || isQuick)) held = { line: ended, take };
    waitForColumn(timeStamp);
  }
  if (take) lastReadingAt = timeStamp;
  if (held?.take || timeStamp - lastReadingAt < NEW_LINE_MS / 4) {
    event.preventDefault(); // Some wands end a line twice, which must not press a button.
  } else if (
    key === "Enter" &&
    front()?.keys &&
    (wasTyping || !(event.target instanceof HTMLButtonElement))
  ) {
    event.preventDefault();
    act(() => front()?.keys?.enter());
  }
}

/**
 * What takes the line as a reading. Nothing, if it is a person's.
 * @param {Line} ended @param {boolean} isQuick @param {boolean} isInField
 */
function takerOf(ended, isQuick, isInField) {
  const { type, text, unit } = readLine(ended.text);
  const hasColumns = ended.text.includes("\t");
  // A busy tablet can take the first column before it is handed the next.
  const isLateColumn = !hasColumns && ended.first - lastTabAt <= GAP_MS;
  // Words typed into a field are never a reading, however quick, unless the field asks for a code.
  const isWords = isInField && ["code", "unclear"].includes(type) && !front()?.keys;
  // The pad has no letters, so it would keep 34.5 of "34.5 cm", however slowly that came.
  const isBeyondPad =
    hasColumns || isLateColumn || unit || (type === "unclear" && /[a-z]|\d{10}/i.test(text));
  const mayBeTyped = type !== "pit" && (isInField || !isBeyondPad);
  const isDevices = hasColumns || isLateColumn || (isQuick && ended.text.length > 1 && !isWords);
  if (mayBeTyped && !isDevices) return;
  return () =>
    act(() => {
      // Quick digits in a dialog that asks for a number are its answer.
      if (mayBeTyped && stage.dialog?.keys && !stage.dialog.read) return stage.dialog.keys.enter();
      if (mayBeTyped && !receiver()?.read) return;
      ended.takeBack();
      return handOver(ended.text, !isLateColumn);
    });
}

function onTap() {
  takeHeld();
  [line, typing, lastTabAt] = [null, false, -Infinity];
}

export function listenForDevices() {
  addEventListener("click", holdCursor);
  addEventListener("keydown", onKey, true);
  addEventListener("pointerdown", onTap, true);
}
