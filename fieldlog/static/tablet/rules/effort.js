// A sample's effort: what its protocol counts, and the timer that can measure it.

/** @typedef {{seconds: number, since: number | null}} Timer */

/** Stored as a start time, so it runs on while the app is closed. @param {Timer} timer */
export const elapsed = ({ seconds, since }) =>
  seconds + (since === null ? 0 : Math.max(0, Date.now() - since) / 1000);

/** @param {Timer} timer @returns {Timer} */
export const paused = (timer) => ({ seconds: elapsed(timer), since: null });

/** @param {Timer} timer @returns {Timer} */
export const running = (timer) => ({ seconds: elapsed(timer), since: Date.now() });

/** @param {number} seconds */
export const minutesAndSeconds = (seconds) =>
  `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

/** Effort is time for these gears. For the others it is the set or the haul. @param {string} gear */
export const isTimed = (gear) => ["electrofishing", "hook_and_line"].includes(gear);

/** Of each unit that catch is counted in: its words, and the columns whose product is in it. */
const UNITS = {
  hour: { words: "h", size: 3600, needs: ["effort_s"] },
  minute: { words: "min", size: 60, needs: ["effort_s"] },
  set: { words: "set", size: 1, needs: [] },
  "24h": { words: "24 h", size: 86_400, needs: ["effort_s"] },
  "100m": { words: "100 m", size: 100, needs: ["reach_length_m"] },
  "100m2": { words: "100 m²", size: 100, needs: ["reach_length_m", "reach_width_m"] },
};
const SET_NETS = ["gill_net", "trap_net"];

/**
 * What to ask of a sample. `time` is a run's, a net's soak, or one that may be left blank.
 * @param {Fields | undefined} protocol
 * @returns {{words: string, size: number, needs: string[], time: "run" | "soak" | "optional"}}
 */
export function effortRule(protocol) {
  if (!protocol) return { ...UNITS.hour, time: "run" };
  /** @type {keyof UNITS} */
  const per = protocol.effort_per ?? (isTimed(protocol.gear) ? "hour" : "set");
  const soaks = per === "24h" || SET_NETS.includes(protocol.gear) || protocol.soak_h;
  return {
    ...UNITS[per],
    time: soaks ? "soak" : ["hour", "minute"].includes(per) ? "run" : "optional",
  };
}

/** How many of the rule's units a sample is, or 0 if that is unknown. @param {ReturnType<typeof effortRule>} rule @param {Fields} effort */
export const unitsOf = ({ size, needs }, effort) =>
  needs.reduce((product, name) => product * (effort[name] ?? 0), 1) / size;

/** @param {number} seconds */
export const hours = (seconds) => Number((seconds / 3600).toFixed(2));

/** @param {Fields | undefined} protocol @param {number | null} seconds @returns {string[]} */
export function soakDoubts(protocol, seconds) {
  const usual = protocol?.soak_h;
  if (!usual || seconds === null) return [];
  const times = seconds / 3600 / usual;
  return times < 0.5 || times > 2
    ? [`A soak of ${hours(seconds)} h is far from the usual ${usual} h.`]
    : [];
}
