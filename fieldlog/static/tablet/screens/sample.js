// A sample under way, and the summary that closes it.

import { totalOf } from "../fish/recent.js";
import { showFish } from "../fish/screen.js";
import { Refusal, tagsIn } from "../rules/codes.js";
import { elapsed, isTimed, minutesAndSeconds, paused, running } from "../rules/effort.js";
import { impossible } from "../rules/plausibility.js";
import { setup } from "../setup.js";
import { amend, assertion, current, fishOf, record } from "../store/ledger.js";
import { sync } from "../store/sync.js";
import { button, notice, page, picker, twoLines } from "../ui/controls.js";
import { askNumber, askWhich } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { goHome, show } from "../ui/stage.js";
import { removeButton, voidNotice } from "./remove.js";
import { COUNTER, showSampleDetails } from "./sample-form.js";

const LONGEST_LIKELY_RUN_S = 8 * 3600;

/** @param {string} id */
export function showSample(id) {
  function timerButton() {
    const { timer, open } = current(id).local;
    if (!timer || !open) return null;
    const runs = timer.since !== null;
    const toggle = () => amend(current(id), {}, { timer: runs ? paused(timer) : running(timer) });
    return button(
      twoLines(runs ? "Pause" : "Resume", minutesAndSeconds(elapsed(timer))),
      toggle,
      `timer.${runs ? "runs" : ""}`,
    );
  }
  async function finish() {
    const { timer } = current(id).local;
    if (timer) await amend(current(id), {}, { timer: paused(timer) });
    showSummary(id);
  }
  showFish(id, {
    title: () => current(id).fields.site,
    back: goHome,
    finish,
    tools: timerButton,
    notice: () => voidNotice(id),
  });
}

/** By the timer or the counter. @param {Entry} sample */
function measuredEffort({ local }) {
  if (local.timer) return Math.round(elapsed(local.timer));
  return local.counter_end == null ? null : local.counter_end - local.counter_start;
}

/** Until it closes, this stays on the tablet: half a catch must not count in CPUE. @param {Entry} sample @returns {number | null} */
const crewsEffort = (sample) =>
  sample.local.open ? (sample.local.effort_s ?? measuredEffort(sample)) : null;

/** @param {Entry} sample */
const effortOf = (sample) => crewsEffort(sample) ?? sample.fields.effort_s ?? null;

/** Other figures than the one shown. @param {Entry} sample */
function effortNotices(sample) {
  if (!sample.local.open) return null;
  const [effort, measured] = [effortOf(sample), measuredEffort(sample)];
  const offices = sample.fields.effort_s;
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
        `The office entered ${offices} s. Closing with another figure keeps both, to choose from.`,
        button(`Use ${offices} s`, use(offices)),
      ),
  ];
}

/** @param {string} id */
function effortFields(id) {
  const sample = current(id);
  const { open, method, counter_start: from, counter_end: to } = sample.local;
  const column = setup.columns.samples.effort_s;
  const effort = effortOf(sample);
  const counter = (/** @type {string} */ label, /** @type {string} */ name) =>
    picker(label, sample.local[name], () =>
      askNumber({ ...COUNTER, label }, sample.local[name], (value) => {
        const readings = { counter_start: from, counter_end: to, [name]: value };
        if (readings.counter_start === null)
          throw new Refusal("The counter at the start is needed.");
        if (readings.counter_end != null && readings.counter_end < readings.counter_start) {
          throw new Refusal(
            `The counter cannot end at ${readings.counter_end} if it began at ${readings.counter_start}.`,
          );
        }
        return amend(current(id), {}, { ...readings, effort_s: null });
      }),
    );
  const typed = (/** @type {number | null} */ effort_s) =>
    open ? amend(current(id), {}, { effort_s }) : amend(sample, { effort_s });
  return h(
    "div.form",
    null,
    open &&
      method === "counter" && [
        counter("Counter at the start (s)", "counter_start"),
        counter("Counter at the end (s)", "counter_end"),
      ],
    picker(
      column.label,
      effort === null ? null : `${effort} (${minutesAndSeconds(effort)} min)`,
      () => askNumber(column, effort, typed),
    ),
  );
}

/** @param {Entry[]} fish @param {number | null} effort */
function catchTable(fish, effort) {
  const species = [...new Set(fish.map(({ fields }) => fields.species))];
  const row = (/** @type {string} */ name, /** @type {Entry[]} */ some) =>
    h(
      "tr",
      null,
      h("th", { scope: "row" }, name),
      h("td", null, totalOf(some)),
      h("td", null, effort ? ((totalOf(some) * 3600) / effort).toFixed(1) : "—"),
    );
  return h(
    "table",
    null,
    h(
      "thead",
      null,
      h(
        "tr",
        null,
        ["Species", "Catch", "CPUE (fish/h)"].map((name) => h("th", { scope: "col" }, name)),
      ),
    ),
    h(
      "tbody",
      null,
      species.map((name) =>
        row(
          name,
          fish.filter(({ fields }) => fields.species === name),
        ),
      ),
      species.length !== 1 && row(fish.length ? "All species" : "No fish", fish),
    ),
  );
}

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
      .map(([name, codes]) =>
        h("div", null, h("dt", null, `${name}: ${codes.length}`), h("dd", null, codes.join(", "))),
      ),
  );
}

/** @param {string} id */
function close(id) {
  const sample = current(id);
  const effort_s = effortOf(sample);
  const problem = effort_s !== null && impossible(setup.columns.samples.effort_s, effort_s);
  if (problem) throw new Refusal(problem);
  const store = async () => {
    // The crew's figure owes nothing to what the office entered since the sample's first version.
    const own = crewsEffort(sample) === null ? {} : { effort_s };
    await record(assertion(id, 1, own, { open: false }));
    goHome();
    sync();
  };
  const { gear, purpose } = sample.fields;
  const doubt =
    (!effort_s &&
      isTimed(gear) &&
      purpose === "survey" &&
      "No effort is recorded, so it will be left out of CPUE.") ||
    (gear === "electrofishing" &&
      effort_s > LONGEST_LIKELY_RUN_S &&
      "Over 8 hours is very long for one run.");
  if (!doubt) return store();
  askWhich(
    "Check the effort",
    [doubt],
    [
      ["Correct it", () => {}, "go"],
      ["Close it as it is", store],
    ],
  );
}

/** @param {string} id */
export function showSummary(id) {
  function body() {
    const sample = current(id);
    const fish = fishOf(id);
    const { open } = sample.local;
    return page(
      [
        h("p", null, `${sample.fields.date} · ${sample.fields.sample}`),
        effortFields(id),
        effortNotices(sample),
        !fish.length && notice("info", "No fish. A run with no fish counts, as a zero."),
        catchTable(fish, effortOf(sample)),
        usedLists(fish),
        h(
          "div.row",
          null,
          button("Details", () => showSampleDetails(sample, showSummary)),
          removeButton(sample, "sample"),
        ),
      ],
      button(open ? "Back to fish" : "Add or correct fish", () => showSample(id)),
      open ? button("Close the sample", () => close(id), "go") : button("Done", goHome, "go"),
    );
  }
  show({
    get title() {
      return `Summary: ${current(id).fields.site}`;
    },
    body,
    back: goHome,
    notice: () => voidNotice(id),
  });
}
