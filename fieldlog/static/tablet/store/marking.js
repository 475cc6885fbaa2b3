// The marking run, which holds only for its date and its water, and the marks that fish may have.

import { nameKey } from "../rules/codes.js";
import { live, parentOf, valueOf } from "./ledger.js";
import { hasSeveralWaters } from "./places.js";
import { named, pulled } from "./pulled.js";
import { remember, settings } from "./settings.js";

/** A mark that is not named. */
export const ANY_MARK = "yes";
export const LONGEST_MARK = 40;
const DAY_MS = 86_400_000;
const MARKS_LAST_MS = 180 * DAY_MS;

/** The same after the office renames it. @param {string} list @param {string} name */
const identity = (list, name) => named(list, name)?.id ?? nameKey(name);

/** A fish can have several, like `adipose+left pelvic`. @param {string | null} [marks] */
export const namesIn = (marks) => (marks ?? "").split(/[;,+&/]/).flatMap((one) => one.trim() || []);

/** @param {string | null} marks @param {string} mark */
export const hasMark = (marks, mark) =>
  namesIn(mark).every((name) => namesIn(marks).map(nameKey).includes(nameKey(name)));

/** @param {string | undefined} marks @param {string} mark */
export const withMark = (marks = "", mark) =>
  [marks, ...namesIn(mark).filter((name) => !hasMark(marks, name))].filter(Boolean).join("+");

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

/** With no species, any will do. @param {string[]} names @param {string} [species] */
const isAmong = (names, species) =>
  !species ||
  !names.length ||
  names.some((name) => identity("species", name) === identity("species", species));

/** The mark that a run gives a fish, if any. @param {Marking | null} run @param {Fields} fish */
export function markFor(run, { species, length_mm, fate, mark_seen }) {
  if (!run || (fate && fate !== "released")) return null;
  const isWanted = isAmong(run.species, species) && (length_mm ?? 0) >= (run.min_length_mm ?? 0);
  return isWanted && !hasMark(mark_seen, run.mark) ? run.mark : null;
}

/** Those of this tablet, in the shape of those that the server sends. @returns {Fields[]} */
function marksGivenHere() {
  const found = new Map();
  for (const fish of live("fish")) {
    const [mark, { species }] = [valueOf(fish, "mark_given"), fish.fields];
    const sample = mark && parentOf(fish);
    if (!sample || sample.fields.voided) continue;
    const { waterbody, site, date } = sample.fields;
    const given = { waterbody, site, species, mark, first: date, last: date };
    found.set([sample.id, species, mark].join("\n"), given);
  }
  return [...found.values()];
}

/**
 * The study's marks in a sample's water: `all` of the season, and the `likely` one that a tap means.
 * That is never the day's own: if earlier marks are unknown here, it would hide their recaptures.
 * @param {Fields} sample @param {string} [species] @returns {{all: string[], likely: string}}
 */
export function marksAtLarge(sample, species) {
  const isHere = inWaterOf(sample);
  const given = [...(pulled.program?.marks ?? []), ...marksGivenHere()].filter(
    (one) =>
      one.first <= sample.date &&
      Date.parse(sample.date) - Date.parse(one.last) < MARKS_LAST_MS &&
      isHere(one) &&
      isAmong([one.species], species),
  );
  const distinct = (/** @type {Fields[]} */ some) => [
    ...new Map(some.map(({ mark }) => [nameKey(mark), mark])).values(),
  ];
  const earlier = distinct(given.filter(({ first }) => first < sample.date));
  const run = markingIn(sample);
  return {
    all: distinct(run && isAmong(run.species, species) ? [...given, run] : given),
    likely: earlier.length === 1 ? earlier[0] : ANY_MARK,
  };
}

/** Marked is given its name last, as the species may be chosen after it. @param {Fields} sample @param {Seen} fish */
export const markSeen = (sample, { marked, mark_seen = "", species }) =>
  marked ? withMark(mark_seen, marksAtLarge(sample, species).likely) : mark_seen;
