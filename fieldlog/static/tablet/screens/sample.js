// A sample under way, and the summary that closes it.

import { markingStrip } from "../fish/marks.js";
import { showFish } from "../fish/screen.js";
import { Refusal, tagsIn } from "../rules/codes.js";
import {
  elapsed,
  hours,
  isTimed,
  minutesAndSeconds,
  paused,
  running,
  soakDoubts,
  unitsOf,
} from "../rules/effort.js";
import { impossible } from "../rules/plausibility.js";
import { setup } from "../setup.js";
import { heldIn } from "../store/in-hand.js";
import { amend, assertion, current, fishOf, record, valueOf } from "../store/ledger.js";
import { ANY_MARK } from "../store/marking.js";
import {
  depletionOf,
  fishesAReach,
  passesBeside,
  passOf,
  unnumberedBeside,
} from "../store/passes.js";
import { placeName } from "../store/places.js";
import { effortRuleOf, protocolOf, targetsOf } from "../store/protocols.js";
import { asStored } from "../store/pulled.js";
import { totalOf } from "../store/species.js";
import { sync } from "../store/sync.js";
import { button, counted, notice, page, picker, table, twoLines } from "../ui/controls.js";
import { askNumber, askWhich, saveIfSure } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { only } from "../ui/fields.js";
import { OwnForm } from "../ui/own-fields.js";
import { dropDoubleTap, goHome, openDialog, show } from "../ui/stage.js";
import { adviceOf, depletionPanel } from "./depletion.js";
import { removeButton, voidNotice } from "./remove.js";
import { COUNTER, showSampleDetails, startNextPass } from "./sample-form.js";
import { REACH, soakAndReachFields, startOf } from "./soak-and-reach.js";

const LONGEST_LIKELY_RUN_S = 8 * 3600;
const UNDER_WAY =
  "With no effort, this last pass is taken to be under way. The office's estimate leaves it out until the day is over.";
const EMPTY_RUN = "No fish. A run with no fish counts, as a zero.";
const EMPTY_PASS = "No fish. A pass with no fish counts, as a zero. If it was not run, remove it.";

/** @param {Entry} sample */
const soaks = ({ fields }) => effortRuleOf(fields).time === "soak";

/** @param {Entry} sample */
const titleOf = (sample) =>
  [placeName(sample.fields), passOf(sample) && `pass ${passOf(sample)}`].filter(Boolean).join(", ");

/** Where its crew left off. @param {string} id */
export const openSample = (id) =>
  current(id).local.open || heldIn(id) ? showSample(id) : showSummary(id);

/** @param {string} id */
export function showSample(id) {
  function timerButton() {
    const { timer, open } = current(id).local;
    if (!timer || !open || soaks(current(id))) return null;
    const runs = timer.since !== null;
    const toggle = () => amend(current(id), {}, { timer: runs ? paused(timer) : running(timer) });
    return button(
      twoLines(runs ? "Pause" : "Resume", minutesAndSeconds(elapsed(timer))),
      toggle,
      `timer.${runs ? "runs" : ""}`,
    );
  }
  showFish(id, {
    title: () => titleOf(current(id)),
    back: goHome,
    finish: () => pause(id).then(() => showSummary(id)),
    tools: (leave) => [timerButton(), nextPassButton(id, leave)],
    notice: (leave) => [
      voidNotice(id),
      h("div.strips", null, passStrip(id, leave), markingStrip(current(id).fields)),
    ],
  });
}

/** @param {string} id */
async function pause(id) {
  const { timer } = current(id).local;
  if (timer) await amend(current(id), {}, { timer: paused(timer) });
}

/** @typedef {import("../fish/screen.js").Leave} Leave */

/** @param {string} id @param {Leave} leave */
function nextPassButton(id, leave = (go) => go) {
  const sample = current(id);
  const mayHaveOne =
    fishesAReach(sample.fields) && passOf(sample) !== setup.columns.samples.pass.high;
  return (
    mayHaveOne &&
    !sample.fields.voided &&
    button(
      "Next pass",
      leave(() => nextPass(id)),
      `next-pass.${passOf(sample) ? "of-pass" : ""}`,
    )
  );
}

/** @param {Entry} sample */
const passAfter = (sample) =>
  passesBeside(sample).find((one) => passOf(sample) && passOf(one) === passOf(sample) + 1);

/** The box's reading is lost once fishing resumes, so it is asked for first. @param {string} id */
function nextPass(id) {
  dropDoubleTap();
  const sample = current(id);
  const { open, method, counter_end } = sample.local;
  const goOn = () => (passOf(current(id)) ? beginNextPass(id) : askWhichPass(id));
  if (!open || method !== "counter" || counter_end != null || passAfter(sample)) return goOn();
  const use = async (/** @type {number | null} */ reading) => {
    await setCounter(id, { counter_end: reading });
    return goOn();
  };
  askNumber({ ...COUNTER, label: "Counter at the end (s)" }, null, use, undefined, true);
}

/** Only if its reach has another sample that day. @param {string} id of one that has no number */
function askWhichPass(id) {
  const sample = current(id);
  /** @param {Entry[]} samples @param {(id: string) => unknown} then */
  const number =
    (samples, first = 1, then = beginNextPass) =>
    async () => {
      for (const [index, one] of samples.entries())
        await amend(current(one.id), asStored("samples", { pass: first + index }));
      return then(id);
    };
  const changeSite = () => showSampleDetails(current(id), showSample);
  /** @param {string} why @param {Parameters<typeof askWhich>[2]} options */
  const ask = (why, options) =>
    askWhich(
      "Which pass is this?",
      [why],
      [...options, ["Another reach. Change its site", changeSite]],
    );
  const numbers = passesBeside(sample).map(passOf);
  if (numbers.includes(1)) {
    const latest = Math.max(...numbers);
    return ask(`This site already has passes on this date, up to pass ${latest}.`, [
      [`This is pass ${latest + 1}`, number([sample], latest + 1, showSummary), "go"],
    ]);
  }
  const runs = numbers.length ? [sample] : unnumberedBeside(sample);
  if (runs.length < 2) return number([sample])();
  const at = runs.findIndex((one) => one.id === id);
  const ofAll = at < runs.length - 1;
  /** @type {Parameters<typeof askWhich>[2]} */
  const options = runs.slice(0, ofAll ? at + 1 : at).flatMap((_, from) => {
    const passes = runs.slice(from);
    const words = `This is pass ${at - from + 1}${ofAll ? ` of ${passes.length}` : ""}`;
    const fits = passes.length < Number(setup.columns.samples.pass.high);
    return fits ? [[words, number(passes), from ? "" : "go"]] : [];
  });
  ask(
    `This site has ${counted(runs.length - 1, "other sample")} on this date with no pass number. Passes are numbered in the order in which they were begun.`,
    [...options, ["This is pass 1, and no other is a pass", number([sample])]],
  );
}

/** It never holds the crew up: a pass that lacks something stays open. @param {string} id */
async function beginNextPass(id) {
  dropDoubleTap();
  await pause(id);
  await closeIfSettled(current(id));
  const sample = current(id);
  const next = passAfter(sample);
  openSample(next?.id ?? (await startNextPass(sample, only(wholeEffort(sample), REACH))));
  sync();
}

/** A pass's last reading is the next one's first. @param {string} id @param {Fields} changes */
async function setCounter(id, changes) {
  const { counter_start: from, counter_end: to } = { ...current(id).local, ...changes };
  if (from != null && to != null && to < from)
    throw new Refusal(`The counter cannot end at ${to} if it began at ${from}.`);
  const [before, next] = [current(id).local.counter_end ?? null, passAfter(current(id))];
  await amend(current(id), {}, changes);
  const follows = next?.local.open && (next.local.counter_start ?? null) === before;
  if (follows && to != null && to <= (next.local.counter_end ?? to))
    await amend(next, {}, { counter_start: to });
}

/** @param {Entry} sample */
const earlierOpenPasses = (sample) =>
  passesBeside(sample).filter((one) => one.local.open && passOf(one) < passOf(sample));

/** @param {Entry} sample @param {Leave} leave */
const openPassNotices = (sample, leave = (go) => go) =>
  earlierOpenPasses(sample).map((one) =>
    notice(
      "warn",
      `Pass ${passOf(one)} is not closed. ${shortfallOf(one)}`,
      button(
        `Go to pass ${passOf(one)}`,
        leave(() => showSummary(one.id)),
      ),
    ),
  );

/** What the finished passes say, in a line that opens the rest. @param {string} id @param {Leave} leave */
function passStrip(id, leave) {
  const soFar = passOf(current(id)) ? depletionOf(current(id), false) : null;
  if (!soFar || !(soFar.passes.length || soFar.fault)) return null;
  const { tone, advice, reason } = adviceOf(soFar);
  const [open] = earlierOpenPasses(current(id));
  const body = () => [
    depletionPanel(depletionOf(current(id), false)),
    openPassNotices(current(id), leave),
    !fishOf(id).length && removeButton(current(id), "pass"),
  ];
  const words = [
    h("b", null, soFar.fault ? "" : `After pass ${soFar.passes.length}: `, advice),
    ` ${open ? `Pass ${passOf(open)} is not closed. ` : ""}${reason}`,
  ];
  return button(h("span", null, words), () => openDialog({ title: "Estimate so far", body }), tone);
}

/** By the timer or the counter. @param {Entry} sample */
function measuredEffort(sample) {
  const { local } = sample;
  if (soaks(sample)) return null;
  if (local.timer) return Math.round(elapsed(local.timer));
  const { counter_start: from, counter_end: to } = local;
  return from == null || to == null ? null : to - from;
}

/** Until it closes, this stays on the tablet: half a catch must not count in CPUE. @param {Entry} sample @returns {number | null} */
const crewsEffort = (sample) =>
  sample.local.open ? (sample.local.effort_s ?? measuredEffort(sample)) : null;

/** @param {Entry} sample */
const effortOf = (sample) => crewsEffort(sample) ?? sample.fields.effort_s ?? null;

/** The reach too stays on the tablet until the sample closes. @param {Entry} sample @returns {Fields} */
const crewsReach = ({ local }) =>
  Object.fromEntries(
    REACH.flatMap((name) => (local.open && local[name] != null ? [[name, local[name]]] : [])),
  );

/** @param {Entry} sample @returns {Fields} */
function wholeEffort(sample) {
  const effort_s = effortOf(sample);
  // The times no longer speak for a soak that the office has corrected.
  const times =
    sample.local.open || effort_s === sample.local.effort_s ? ["set_at", "lifted_at"] : [];
  return {
    ...only(sample.fields, REACH),
    ...crewsReach(sample),
    ...only(sample.local, times),
    effort_s,
  };
}

/** @param {Entry} sample @param {number | null} effort_s @param {(confirmation: Fields) => unknown} save */
const saveIfSoakIsSure = ({ fields }, effort_s, save) =>
  saveIfSure("Check the soak", soakDoubts(protocolOf(fields), effort_s), fields.notes, save);

/** The passes of a depletion have one reach. @param {Entry} sample @param {Fields} changes to its soak or its reach */
async function changeEffort(sample, changes) {
  const isOfReach = passOf(sample) && Object.keys(changes).every((name) => REACH.includes(name));
  for (const other of isOfReach ? passesBeside(sample) : [])
    if (other.id !== sample.id) await amend(other, other.local.open ? {} : changes, changes);
  if (sample.local.open) return amend(current(sample.id), {}, changes);
  const columns = Object.keys(changes).filter((name) => name in setup.columns.samples);
  return saveIfSoakIsSure(sample, changes.effort_s ?? null, (confirmation) =>
    amend(sample, { ...only(changes, columns), ...startOf(changes), ...confirmation }, changes),
  );
}

/** Other figures than the one shown. @param {Entry} sample */
function effortNotices(sample) {
  if (!sample.local.open) return null;
  const [effort, measured] = [effortOf(sample), measuredEffort(sample)];
  const offices = sample.fields.effort_s;
  const theirs = soaks(sample) ? `${hours(offices)} h` : `${offices} s`;
  const use = (/** @type {number | null} */ effort_s) => () => amend(sample, {}, { effort_s });
  return [
    measured !== null &&
      measured !== effort &&
      notice(
        "info",
        `The ${sample.local.timer ? "timer" : "counter"} gives ${measured} s.`,
        button(`Use ${measured} s`, use(null)),
      ),
    offices != null &&
      offices !== effort &&
      notice(
        "warn",
        `The office entered ${theirs}. Closing with another figure keeps both, to choose from.`,
        button(`Use ${theirs}`, use(offices)),
      ),
  ];
}

/** @param {string} id */
function effortFields(id) {
  const sample = current(id);
  const { open, method } = sample.local;
  const column = setup.columns.samples.effort_s;
  const effort = effortOf(sample);
  const counter = (/** @type {string} */ label, /** @type {string} */ name) =>
    picker(label, sample.local[name], () =>
      askNumber({ ...COUNTER, label }, sample.local[name], (value) => {
        const changes = { [name]: value, effort_s: null };
        if ({ ...current(id).local, ...changes }.counter_start == null)
          throw new Refusal("The counter at the start is needed.");
        return setCounter(id, changes);
      }),
    );
  const typed = (/** @type {number | null} */ effort_s) =>
    open ? amend(current(id), {}, { effort_s }) : amend(sample, { effort_s });
  return h(
    "div.form",
    null,
    soakAndReachFields(sample.fields, wholeEffort(sample), (changes) =>
      changeEffort(sample, changes),
    ),
    open &&
      !soaks(sample) &&
      method === "counter" && [
        counter("Counter at the start (s)", "counter_start"),
        counter("Counter at the end (s)", "counter_end"),
      ],
    !soaks(sample) &&
      picker(
        column.label,
        effort === null ? null : `${effort} (${minutesAndSeconds(effort)} min)`,
        () => askNumber(column, effort, typed),
      ),
  );
}

/** A protocol gives no CPUE of species that it does not aim at. @param {Entry[]} fish @param {Entry} sample */
function catchTable(fish, sample) {
  const [rule, targets] = [effortRuleOf(sample.fields), targetsOf(sample.fields)];
  const units = unitsOf(rule, wholeEffort(sample));
  const isAimedAt = (/** @type {Entry} */ { fields }) =>
    !targets.length || targets.includes(fields.species);
  const species = [...new Set(fish.map(({ fields }) => fields.species))];
  const row = (/** @type {string} */ name, /** @type {Entry[]} */ some) => [
    name,
    totalOf(some),
    units && some.every(isAimedAt) ? (totalOf(some) / units).toFixed(1) : "—",
  ];
  const rows = species.map((name) =>
    row(
      name,
      fish.filter(({ fields }) => fields.species === name),
    ),
  );
  if (species.length !== 1) rows.push(row(fish.length ? "All species" : "No fish", fish));
  const caught = passOf(sample) ? `Catch in pass ${passOf(sample)}` : "Catch";
  return table(["Species", caught, `CPUE (fish/${rule.words})`], rows);
}

/** @param {Entry[]} fish @param {string} label @param {string} column */
function marksList(fish, label, column) {
  const marked = fish.filter((one) => valueOf(one, column));
  const each = [...new Set(marked.map((one) => valueOf(one, column)))].map((mark) => {
    const count = totalOf(marked.filter((one) => valueOf(one, column) === mark));
    return `${count} ${mark === ANY_MARK ? "not named" : mark}`;
  });
  return each.length > 0 && term(`${label}: ${totalOf(marked)}`, each);
}

/** @param {string} name @param {string[]} items */
const term = (name, items) => h("div", null, h("dt", null, name), h("dd", null, items.join(", ")));

/** @param {Entry[]} fish */
function usedLists(fish) {
  const newTags = fish.flatMap(({ fields, local }) =>
    tagsIn(fields.recapture ? (local.new_tags ?? {}) : fields),
  );
  const lists = {
    "Tags used": newTags.map(({ code }) => code),
    Recaptures: fish
      .filter(({ fields }) => fields.recapture)
      .map(({ fields }) => tagsIn(fields)[0]?.code ?? "unread"),
    Envelopes: fish.flatMap(({ fields }) => fields.envelope ?? []),
    Vials: fish.flatMap(({ fields }) => fields.vial ?? []),
  };
  return h(
    "dl",
    null,
    Object.entries(lists)
      .filter(([name, codes]) => codes.length || name === "Tags used")
      .map(([name, codes]) => term(`${name}: ${codes.length}`, codes)),
    marksList(fish, "Marks given", "mark_given"),
    marksList(fish, "Marks seen", "mark_seen"),
  );
}

/** Why it cannot be closed, or blank. @param {Entry} sample */
function refusalOf(sample) {
  const effort_s = effortOf(sample);
  const problem = effort_s !== null && impossible(setup.columns.samples.effort_s, effort_s);
  if (problem) return problem;
  const { time, needs } = effortRuleOf(sample.fields);
  const lacking =
    time !== "run" &&
    sample.fields.purpose === "survey" &&
    needs.find((name) => !wholeEffort(sample)[name]);
  if (!lacking) return "";
  const what = lacking === "effort_s" ? "soak" : setup.columns.samples[lacking].label.toLowerCase();
  return `Give the ${what}. This protocol's CPUE needs it.`;
}

/** @param {Entry} sample */
function doubtAboutRun(sample) {
  const [effort_s, { gear, purpose }] = [effortOf(sample), sample.fields];
  const isRun = effortRuleOf(sample.fields).time === "run";
  if (!effort_s && isRun && isTimed(gear) && purpose === "survey")
    return "No effort is recorded, so it will be left out of CPUE.";
  const isLong = gear === "electrofishing" && effort_s > LONGEST_LIKELY_RUN_S;
  return isLong ? "Over 8 hours is very long for one run." : "";
}

/** To the server: see analysis/datasets/survey/removal.py. @param {Entry} sample */
const looksUnderWay = (sample) =>
  passOf(sample) > 1 &&
  passesBeside(sample).at(-1)?.id === sample.id &&
  sample.fields.started_at &&
  effortOf(sample) === null;

/** What closing it would ask about, or blank. @param {Entry} sample */
function shortfallOf(sample) {
  const [own] = OwnForm.into("samples", {}, sample.fields).lacking;
  const held = heldIn(sample.id) ? "A fish is not saved yet." : "";
  return refusalOf(sample) || doubtAboutRun(sample) || (own ? `${own.label} is required.` : held);
}

/** @param {Entry} sample */
function storeClosed(sample) {
  // The crew's figure owes nothing to what the office entered since the sample's first version.
  const own = crewsEffort(sample) === null ? {} : { effort_s: effortOf(sample) };
  const more = { ...crewsReach(sample), ...(soaks(sample) && startOf(sample.local)) };
  return record(assertion(sample.id, 1, { ...own, ...more }, { open: false }));
}

/** @param {Entry} sample */
async function closeIfSettled(sample) {
  const { open, timer } = sample.local;
  if (open && !timer?.since && !shortfallOf(sample)) await storeClosed(sample);
}

/** @param {string} id */
function close(id) {
  const sample = current(id);
  if (refusalOf(sample)) throw new Refusal(refusalOf(sample));
  const store = async (confirmation = {}) => {
    // A note adds to what the tablet now holds, so it has a base of its own.
    await amend(current(id), confirmation);
    await storeClosed(sample);
    // They may have waited only for the reach, which is often measured last.
    for (const pass of earlierOpenPasses(sample)) await closeIfSettled(pass);
    goHome();
    sync();
  };
  if (soaks(sample)) return saveIfSoakIsSure(sample, effortOf(sample), store);
  const doubts = [doubtAboutRun(sample), looksUnderWay(sample) ? UNDER_WAY : ""].filter(Boolean);
  if (!doubts.length) return store();
  askWhich(
    "Check the effort",
    doubts,
    [
      ["Correct it", () => {}, "go"],
      ["Close it as it is", store],
    ],
  );
}

/** @param {string} id */
export function showSummary(id) {
  const own = new OwnForm(
    "samples",
    () => current(id).fields,
    (change) => amend(current(id), change),
  );
  const closeIfWhole = () => own.completeIfKnown("Close without it", () => close(id));
  function body() {
    const sample = current(id);
    const fish = fishOf(id);
    const { open } = sample.local;
    const { date, protocol } = sample.fields;
    return page(
      [
        h("p", null, [date, protocol, sample.fields.sample].filter(Boolean).join(" · ")),
        effortFields(id),
        effortNotices(sample),
        own.pickers().length > 0 && h("div.form", null, own.pickers()),
        openPassNotices(sample),
        !fish.length && notice("info", passOf(sample) ? EMPTY_PASS : EMPTY_RUN),
        passOf(sample) > 0 && !sample.fields.voided && depletionPanel(depletionOf(sample, true)),
        catchTable(fish, sample),
        usedLists(fish),
        h(
          "div.row",
          null,
          button("Details", () => showSampleDetails(sample, showSummary)),
          removeButton(sample, "sample"),
        ),
      ],
      button(open ? "Back to fish" : "Add or correct fish", () => showSample(id)),
      nextPassButton(id),
      open ? button("Close the sample", closeIfWhole, "go") : button("Done", goHome, "go"),
    );
  }
  show({
    get title() {
      return `Summary: ${titleOf(current(id))}`;
    },
    body,
    back: goHome,
    notice: () => voidNotice(id),
  });
}
