// Starting a sample, with the last one's settings, and correcting its details.

import { position } from "../device.js";
import { Refusal } from "../rules/codes.js";
import { isTimed } from "../rules/effort.js";
import { instantOn, localTime } from "../store/clock.js";
import { newId } from "../store/database.js";
import { amend, create, live } from "../store/ledger.js";
import { button, page, picker } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { fieldsFor, followNames, isDate, only } from "../ui/fields.js";
import { goHome, show } from "../ui/stage.js";
import { setup } from "../setup.js";
import { showSites } from "./sites.js";

/** @typedef {(id: string) => void} Then The screen that follows the form, for that sample. */

export const COUNTER = { low: 0, high: 999_999_999 };
const ELECTRIC = ["voltage_v", "current_a", "pulse_hz", "duty_cycle_pct"];
const WATER = ["water_temp_c", "conductivity_us_cm"];
const CARRIED = [
  "gear",
  "purpose",
  "target_species",
  "crew",
  "netters",
  "waveform",
  "mesh_mm",
  ...ELECTRIC,
];
const HABITS = ["method", "length_type", "fate"];
const FIRST = {
  gear: "electrofishing",
  purpose: "survey",
  method: "timer",
  length_type: "total",
  fate: "released",
};

/** @type {Column} */
const METHOD = {
  label: "Effort from",
  choices: [
    ["timer", "Timer"],
    ["counter", "Box counter"],
    ["typed", "Typed seconds"],
  ],
};

/** @param {Then} then */
export function showNewSample(then) {
  showSites(
    "Where is the sample?",
    (site) => {
      const last = live("samples").at(-1);
      // What was measured in the water is never carried over: it would look like a new reading.
      const carried = last ? { ...only(last.fields, CARRIED), ...only(last.local, HABITS) } : FIRST;
      showForm(
        {
          ...carried,
          site,
          date: localTime().date,
          counter_start: last?.local.counter_end ?? null,
        },
        null,
        then,
      );
    },
    goHome,
  );
}

/** @param {Entry} sample @param {Then} then */
export const showSampleDetails = (sample, then) =>
  showForm({ ...sample.local, ...sample.fields }, sample, then);

/** Settings of another gear are dropped when the gear is chosen. @param {Fields} values @param {Entry | null} sample */
function sampleFields(values, sample = null) {
  if (!isDate(values.date)) throw new Refusal("Give the date.");
  const fields = only(values, ["date", "site", ...CARRIED, ...WATER, "notes"]);
  if (sample && sample.fields.gear === values.gear) return fields;
  if (values.gear !== "electrofishing")
    for (const name of ["waveform", "netters", ...ELECTRIC]) fields[name] = null;
  if (isTimed(values.gear)) fields.mesh_mm = null;
  return fields;
}

/** @param {Fields} values */
const methodOf = ({ method, gear }) =>
  method === "counter" && gear !== "electrofishing" ? "typed" : method;

/** @param {Fields} values */
async function start(values) {
  const [id, method] = [newId(), methodOf(values)];
  if (method === "counter" && values.counter_start === null)
    throw new Refusal("Give the counter's reading at the start.");
  const fields = sampleFields(values);
  // Part of its random id, so that tablets which cannot see each other never share a label.
  const sample = [
    values.date.replaceAll("-", ""),
    localTime().time.replace(":", ""),
    id.slice(0, 6).toUpperCase(),
  ].join("-");
  const started_at = instantOn(values.date);
  const timer = method === "timer" ? { seconds: 0, since: Date.now() } : null;
  const local = { ...only(values, [...HABITS, "counter_start"]), method, timer, open: true };
  await create(
    "samples",
    { sample, ...fields, started_at, ...(started_at && position()) },
    local,
    id,
  );
  return id;
}

/** @param {Fields} values @param {Entry | null} sample @param {Then} then */
function showForm(values, sample, then) {
  const field = fieldsFor("samples", values);
  const again = () => showForm(values, sample, then);
  const moveTo = (/** @type {string} */ site) =>
    showForm(Object.assign(values, { site }), sample, then);
  const changeSite = () => showSites("Where is the sample?", moveTo, again);
  followNames(sample?.fields);
  const save = async () => {
    if (!sample) return then(await start(values));
    await amend(sample, sampleFields(values, sample), only(values, ["length_type", "fate"]));
    then(sample.id);
  };

  function body() {
    const electric = values.gear === "electrofishing";
    const methods = METHOD.choices?.filter(([method]) => electric || method !== "counter");
    const form = (/** @type {Child[]} */ ...fields) => h("div.form", null, fields);
    return page(
      [
        form(
          picker("Site", values.site, changeSite),
          field.date(),
          WATER.map((name) => field.number(name)),
        ),
        !sample &&
          form(
            field.choice("method", false, { ...METHOD, choices: methods }),
            methodOf(values) === "counter" &&
              field.number("counter_start", { ...COUNTER, label: "Counter at the start (s)" }),
          ),
        h(
          "h2",
          null,
          sample || !live("samples").length
            ? "Gear and crew"
            : "Gear and crew, as in the last sample",
        ),
        form(field.choice("gear"), field.choice("purpose")),
        electric &&
          form(
            field.choice("waveform", true),
            ELECTRIC.map((name) => field.number(name)),
          ),
        form(
          field.text("crew"),
          electric && field.number("netters"),
          !isTimed(values.gear) && field.number("mesh_mm"),
          field.name("target_species", "species", "species", "All species"),
        ),
        form(
          field.choice("length_type", false, setup.columns.fish.length_type),
          field.choice("fate", true, { ...setup.columns.fish.fate, label: "Usual fate" }),
        ),
        field.text("notes", 2000),
      ],
      button(
        sample ? "Save details" : methodOf(values) === "timer" ? "Start the timer" : "Start",
        save,
        "go",
      ),
    );
  }
  show({
    title: sample ? "Sample details" : "New sample",
    body,
    back: () => (sample ? then(sample.id) : showNewSample(then)),
  });
}
