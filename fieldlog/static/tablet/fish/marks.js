// Fin clips and other batch marks: setting a marking run, and saying that a fish had a mark.

import { Refusal } from "../rules/codes.js";
import { setup } from "../setup.js";
import { live, valueOf } from "../store/ledger.js";
import {
  ANY_MARK,
  hasMark,
  LONGEST_MARK,
  markingIn,
  marksAtLarge,
  markSeen,
  namesIn,
  setMarking,
  wasMarkingLately,
  withMark,
} from "../store/marking.js";
import { aimedAt } from "../store/protocols.js";
import { units } from "../store/pulled.js";
import { button, choices, labelled, picker, twoLines } from "../ui/controls.js";
import { answer, askName, askNumber } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { askSpecies } from "../ui/species-finder.js";
import { openDialog } from "../ui/stage.js";
import { markGiven } from "./draft.js";

/** @typedef {import("./hand.js").Hand} Hand */

/** In words, as agencies differ on whether LP is a pelvic or a pectoral fin. */
const USUAL_MARKS = [
  ...["left pelvic", "right pelvic", "left pectoral", "right pectoral"],
  ...["upper caudal", "lower caudal", "adipose", "anal"],
];
/** The server reads these as no mark: see BatchMark in fieldlog/sampling/columns.py. */
const NO_MARK = /^(f|false|n|no|none|0(\.0)?|un(marked|clipped)|no (mark|clip)|not marked|[-–—])$/i;

/** @param {string} title @param {(mark: string) => unknown} use */
function askMark(title, use, blank = "") {
  const used = live("fish").flatMap((fish) =>
    [valueOf(fish, "mark_given") ?? [], namesIn(valueOf(fish, "mark_seen"))].flat(),
  );
  const names = [...used.reverse().filter((mark) => mark !== ANY_MARK), ...USUAL_MARKS];
  const checked = (/** @type {string} */ mark) => {
    if (mark.length > LONGEST_MARK)
      throw new Refusal(`A mark's name has at most ${LONGEST_MARK} letters.`);
    if (NO_MARK.test(mark)) throw new Refusal(`“${mark}” means no mark. Give it another name.`);
    return use(mark);
  };
  askName(title, names, checked, blank);
}

/** @param {Marking} run */
const inWords = ({ mark, species, min_length_mm }) =>
  `${mark} on ${species.join(", ") || "all species"}` +
  (min_length_mm ? ` from ${units().length_mm.words(min_length_mm)}` : "");

/** @param {Fields} sample */
function askMarking(sample) {
  const now = markingIn(sample);
  /** @type {Marking} */
  const run = { mark: "", species: aimedAt(sample), min_length_mm: null, ...now };
  const unit = units().length_mm;
  const shortest = { ...setup.columns.fish.length_mm, label: "Shortest length (mm)" };
  const change = (/** @type {Partial<Marking>} */ some) => {
    Object.assign(run, some);
    open();
  };
  const chooseMark = () => askMark("Mark to give", (mark) => change({ mark }));
  const add = (/** @type {string} */ name) =>
    change({ species: [...new Set([...run.species, name])] });
  const drop = (/** @type {string} */ name) => () =>
    (run.species = run.species.filter((one) => one !== name));
  const use = (/** @type {Marking | null} */ chosen) => () =>
    answer(() => setMarking(sample, chosen));
  const body = () => [
    h(
      "div.form",
      null,
      picker("Mark", run.mark, chooseMark),
      picker(unit.label(shortest), run.min_length_mm && unit.shown(run.min_length_mm), () =>
        askNumber(shortest, run.min_length_mm, (min_length_mm) => change({ min_length_mm }), unit),
      ),
    ),
    labelled(
      "Species to mark",
      h(
        "div.choices",
        null,
        button("All species", () => (run.species = []), "", {
          "aria-pressed": !run.species.length,
        }),
        run.species.map((name) => button(name, drop(name), "", { "aria-pressed": true })),
        button(run.species.length ? "Add a species…" : "Only one…", () =>
          askSpecies("Species to mark", add),
        ),
      ),
    ),
    h(
      "p",
      null,
      `Each of these that you release in this water on ${sample.date} is recorded as marked.`,
      Boolean(run.min_length_mm) && " A fish with no length is not.",
    ),
    button(now ? "Keep marking" : "Start marking", use(run), "go"),
    now && button("Stop marking", use(null), "danger"),
  ];
  const open = () => openDialog({ title: "Marking run", body });
  if (now) open();
  else chooseMark();
}

/** @param {Fields} sample its fields, or those of its form */
export function markingPicker(sample) {
  const run = markingIn(sample);
  const off = wasMarkingLately() ? "Off: the last was for another day or water" : "Off";
  return button(
    twoLines("Marking run", run ? inWords(run) : off),
    () => askMarking(sample),
    `picker.wide.${run ? "marking" : "blank"}`,
  );
}

/** In view for as long as the run is on. @param {Fields} sample */
export function markingStrip(sample) {
  const run = markingIn(sample);
  return (
    run &&
    button(
      h("span", null, h("b", null, "Marking: "), inWords(run)),
      () => askMarking(sample),
      "marking",
    )
  );
}

/** A fish's marks: the study's own, and others such as a hatchery's. @param {Fields} sample @param {Seen} fish */
export function marksOn(sample, fish) {
  const names = namesIn(markSeen(sample, fish));
  const studys = names.length ? [ANY_MARK, ...marksAtLarge(sample, fish.species).all] : [];
  const those = (/** @type {boolean} */ areOwn) =>
    names.filter((name) => hasMark(studys.join("+"), name) === areOwn).join("+");
  return { own: those(true), others: those(false) };
}

/** It leaves other marks than the study's alone. @param {Fields} sample @param {Seen} fish */
export function markedButton(sample, fish) {
  const { own } = marksOn(sample, fish);
  return button(
    own && own !== ANY_MARK ? twoLines(own, "Marked") : "Marked",
    () => {
      const now = marksOn(sample, fish);
      Object.assign(fish, { marked: !now.own, mark_seen: now.others });
    },
    "marked",
    { "aria-pressed": Boolean(own) },
  );
}

/** Only for a marked fish that could have another mark than the likely one. @param {Fields} sample @param {Seen} fish */
export function whichMark(sample, fish) {
  const { own, others } = marksOn(sample, fish);
  if (!own) return null;
  const { all, likely } = marksAtLarge(sample, fish.species);
  /** @type {[string, string][]} */
  const options = all.filter((mark) => mark !== ANY_MARK).map((mark) => [mark, mark]);
  const choose = (/** @type {string} */ mark) =>
    Object.assign(fish, { marked: false, mark_seen: withMark(others, mark || ANY_MARK) });
  const isInDoubt = options.some(([mark]) => mark !== likely);
  return isInDoubt && choices("Which mark", options, own, choose, true);
}

/** A second mark adds to the first. One of the study's names a mark that had no name. @param {Fields} sample @param {Seen} fish @param {string} mark */
function addSeen(sample, fish, mark) {
  const { own, others } = marksOn(sample, fish);
  const isNaming =
    own === ANY_MARK && marksOn(sample, { ...fish, marked: false, mark_seen: mark }).own;
  if (!mark || isNaming) Object.assign(fish, { marked: false, mark_seen: mark && others });
  fish.mark_seen = withMark(fish.mark_seen, mark);
}

/** For one fish that differs from the run, and for corrections. @param {Hand} hand */
export const markPickers = ({ outing, draft }) => [
  picker("Mark given", markGiven(outing, draft), () =>
    askMark("Mark given", (mark) => (draft.mark_given = mark), "None"),
  ),
  picker("Mark seen", markSeen(outing.fields, draft) || null, () =>
    askMark("Mark seen", (mark) => addSeen(outing.fields, draft, mark), "None"),
  ),
];
