// Fin clips and other batch marks: setting a marking run, and saying that a fish had a mark.

import { Refusal } from "../rules/codes.js";
import { setup } from "../setup.js";
import { live, valueOf } from "../store/ledger.js";
import {
  ANY_MARK,
  likelyMark,
  markingIn,
  marksAtLarge,
  setMarking,
  wasMarkingLately,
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
const LONGEST_MARK = 40;
/** The server reads these as no mark: see BatchMark in fieldlog/sampling/columns.py. */
const NO_MARK = /^(f|false|n|no|none|0(\.0)?|un(marked|clipped)|no (mark|clip)|not marked|[-–—])$/i;

/** @param {string} title @param {(mark: string) => unknown} use */
function askMark(title, use, blank = "") {
  const used = live("fish").flatMap((fish) =>
    ["mark_given", "mark_seen"].flatMap((name) => valueOf(fish, name) ?? []),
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

/** @param {Fields} sample @param {{mark_seen?: string}} fish */
export const markedButton = (sample, fish) =>
  button(
    fish.mark_seen && fish.mark_seen !== ANY_MARK ? twoLines(fish.mark_seen, "Marked") : "Marked",
    () => (fish.mark_seen = fish.mark_seen ? "" : likelyMark(sample)),
    "marked",
    { "aria-pressed": Boolean(fish.mark_seen) },
  );

/** Only for a marked fish in a water that has several marks. @param {Fields} sample @param {{mark_seen?: string}} fish */
export function whichMark(sample, fish) {
  if (!fish.mark_seen) return null;
  const marks = new Set([...marksAtLarge(sample), markingIn(sample)?.mark ?? []].flat());
  /** @type {[string, string][]} */
  const options = [...marks].map((mark) => [mark, mark]);
  const choose = (/** @type {string} */ mark) => (fish.mark_seen = mark || ANY_MARK);
  return marks.size > 1 && choices("Which mark", options, fish.mark_seen, choose, true);
}

/** For one fish that differs from the run, and for corrections. @param {Hand} hand */
export const markPickers = ({ outing, draft }) => [
  picker("Mark given", markGiven(outing, draft), () =>
    askMark("Mark given", (mark) => (draft.mark_given = mark), "None"),
  ),
  picker("Mark seen", draft.mark_seen || null, () =>
    askMark("Mark seen", (mark) => (draft.mark_seen = mark), "None"),
  ),
];
