// The effort that no timer gives: how long a net soaked, and how much of a stream was fished.

import { Refusal } from "../rules/codes.js";
import { hours } from "../rules/effort.js";
import { impossible } from "../rules/plausibility.js";
import { setup } from "../setup.js";
import { instantAt, localTime } from "../store/clock.js";
import { fishesAReach } from "../store/passes.js";
import { effortRuleOf } from "../store/protocols.js";
import { button, picker, textField } from "../ui/controls.js";
import { answer, askNumber } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { isDate } from "../ui/fields.js";
import { openDialog } from "../ui/stage.js";

export const REACH = ["reach_length_m", "reach_width_m"];
/** The times are as typed, in the program's zone. Only the tablet keeps them. */
export const SOAK = ["effort_s", "set_at", "lifted_at"];

/** @returns {Column} */
const soakColumn = () => ({
  label: "Soak (h)",
  low: 0,
  high: hours(setup.columns.samples.effort_s.high ?? Infinity),
});

/** A net's sample starts when it was set. @param {Fields} effort */
export const startOf = ({ set_at }) =>
  set_at ? { started_at: new Date(instantAt(set_at)).toISOString() } : {};

/** @param {Fields} effort @param {(changes: Fields) => unknown} use */
function askTimes(effort, use) {
  /** @type {Record<string, string>} */
  const times = { set_at: effort.set_at ?? "", lifted_at: effort.lifted_at ?? "" };
  function save() {
    const { set_at, lifted_at } = times;
    if (![set_at, lifted_at || set_at].every((time) => isDate(time.slice(0, 10))))
      throw new Refusal("Give the date and time of the set, and of the lift once it is made.");
    const effort_s = lifted_at ? (instantAt(lifted_at) - instantAt(set_at)) / 1000 : null;
    if (effort_s !== null && effort_s <= 0) throw new Refusal("The lift must be after the set.");
    const problem = effort_s && impossible(soakColumn(), hours(effort_s));
    if (problem) throw new Refusal(problem);
    return answer(() => use({ set_at, lifted_at: lifted_at || null, effort_s }));
  }
  const row = (/** @type {string} */ label, /** @type {string} */ name) =>
    h(
      "div.moment",
      null,
      textField(label, times[name], (time) => (times[name] = time), { type: "datetime-local" }),
      button("Now", () => (times[name] = `${localTime().date}T${localTime().time}`), "", {
        "aria-label": `${label} now`,
      }),
    );
  openDialog({
    title: "Set and lift times",
    body: () => [row("Set", "set_at"), row("Lifted", "lifted_at"), button("OK", save, "go")],
  });
}

/** The columns of its reach that a sample is asked for. @param {Fields} sample */
export const reachOf = (sample) =>
  REACH.filter((name) => fishesAReach(sample) || effortRuleOf(sample).needs.includes(name));

/** Those that the sample's gear and protocol ask for. @param {Fields} sample @param {Fields} effort @param {(changes: Fields) => unknown} use */
export function soakAndReachFields(sample, effort, use) {
  const { needs, time } = effortRuleOf(sample);
  const soak = effort.effort_s == null ? null : hours(effort.effort_s);
  const useHours = (/** @type {number | null} */ typed) =>
    typed === soak ||
    use({
      effort_s: typed === null ? null : Math.round(typed * 3600),
      set_at: null,
      lifted_at: null,
    });
  const shown = (/** @type {string | null} */ at) =>
    at ? h("time", null, at.slice(5).replace("T", " ")) : "…";
  const times = effort.set_at ? [shown(effort.set_at), " to ", shown(effort.lifted_at)] : null;
  return [
    time === "soak" && [
      picker(needs.includes("effort_s") ? "Soak (h)" : "Soak (h), if known", soak, () =>
        askNumber(soakColumn(), soak, useHours),
      ),
      picker("Or set and lift times", times, () => askTimes(effort, use)),
    ],
    reachOf(sample).map((name) => {
      const column = setup.columns.samples[name];
      return picker(column.label, effort[name], () =>
        askNumber(column, effort[name], (value) => use({ [name]: value })),
      );
    }),
  ];
}
