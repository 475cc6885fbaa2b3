// The marking run: one setting, which holds only for the date and the water that it was made for.

import { nameKey } from "../rules/codes.js";
import { live, parentOf, valueOf } from "./ledger.js";
import { hasSeveralWaters } from "./places.js";
import { named } from "./pulled.js";
import { remember, settings } from "./settings.js";

/** A mark that is not named. */
export const ANY_MARK = "yes";
const DAY_MS = 86_400_000;
const MARKS_LAST_MS = 180 * DAY_MS;

/** The same after the office renames it. @param {string} list @param {string} name */
const identity = (list, name) => named(list, name)?.id ?? nameKey(name);

/** @param {Fields} place */
const waterOf = ({ waterbody, site }) =>
  waterbody ? identity("waterbodies", waterbody) : `site ${nameKey(site ?? "")}`;

/** With under two waters, a site that names none lies in the program's. @param {Fields} sample @returns {(other: Fields) => boolean} */
function inWaterOf(sample) {
  const [water, isOnlyWater] = [waterOf(sample), !hasSeveralWaters()];
  return (other) => isOnlyWater || waterOf(other) === water;
}

/** @param {Fields} sample its date and place @param {Marking | null} run */
export function setMarking({ date, waterbody, site }, run) {
  return remember({ marking: run && { run, date, waterbody, site, at: Date.now() } });
}

/** An old sample that was left open does not bring it back. @param {Fields} sample @returns {Marking | null} */
export function markingIn(sample) {
  const { marking } = settings;
  const isThatDay = marking?.date === sample.date && Math.abs(Date.now() - marking.at) < DAY_MS;
  return isThatDay && inWaterOf(sample)(marking) ? marking.run : null;
}

/** A crew that goes on marking past midnight must see that its run has ended. */
export const wasMarkingLately = () => Date.now() - settings.marking?.at < 2 * DAY_MS;

/** The mark that a run gives a fish, if any. @param {Marking | null} run @param {Fields} fish */
export function markFor(run, { species, length_mm, fate, mark_seen }) {
  if (!run || (fate && fate !== "released")) return null;
  const isIt = (/** @type {string} */ name) =>
    identity("species", name) === identity("species", species);
  const isWanted =
    (!run.species.length || run.species.some(isIt)) && (length_mm ?? 0) >= (run.min_length_mm ?? 0);
  return isWanted && nameKey(mark_seen ?? "") !== nameKey(run.mark) ? run.mark : null;
}

/** Those that this tablet gave in a sample's water earlier in the season, or else that day. @param {Fields} sample @returns {string[]} */
export function marksAtLarge(sample) {
  const isHere = inWaterOf(sample);
  const ages = new Map(
    live("samples")
      .filter(({ fields }) => isHere(fields))
      .map(({ id, fields }) => [id, Date.parse(sample.date) - Date.parse(fields.date)]),
  );
  const [earlier, today] = [new Set(), new Set()];
  for (const fish of live("fish")) {
    const age = ages.get(parentOf(fish)?.id ?? "") ?? -1;
    const mark = age >= 0 && age < MARKS_LAST_MS && valueOf(fish, "mark_given");
    if (mark) (age ? earlier : today).add(mark);
  }
  const run = markingIn(sample);
  return [...(earlier.size ? earlier : run ? today.add(run.mark) : today)];
}

/** What one tap says was seen. Of several marks, none is guessed. @param {Fields} sample */
export function likelyMark(sample) {
  const marks = marksAtLarge(sample);
  return marks.length === 1 ? marks[0] : ANY_MARK;
}
