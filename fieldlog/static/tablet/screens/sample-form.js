// Starting a sample, with the last one's settings, and correcting its details.

import { position } from "../device.js";
import { markingPicker } from "../fish/marks.js";
import { Refusal } from "../rules/codes.js";
import { isTimed } from "../rules/effort.js";
import { valueIn } from "../rules/own-fields.js";
import { instantOn, localTime } from "../store/clock.js";
import { newId } from "../store/database.js";
import { amend, builtIn, create, live } from "../store/ledger.js";
import { fishesAReach, passOf } from "../store/passes.js";
import { placeName } from "../store/places.js";
import { effortRuleOf, protocolOf, targetsOf } from "../store/protocols.js";
import { asStored, listed, ownFields, pulled, siteAt } from "../store/pulled.js";
import { button, page, picker } from "../ui/controls.js";
import { askName } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { fieldsFor, followNames, isDate, only } from "../ui/fields.js";
import { OwnForm } from "../ui/own-fields.js";
import { goHome, show } from "../ui/stage.js";
import { setup } from "../setup.js";
import { showSites } from "./sites.js";
import { reachOf, SOAK, soakAndReachFields } from "./soak-and-reach.js";

/** @typedef {(id: string) => void} Then The screen that follows the form, for that sample. */

export const COUNTER = { low: 0, high: 999_999_999 };
const ELECTRIC = ["voltage_v", "current_a", "pulse_hz", "duty_cycle_pct"];
const WATER = ["water_temp_c", "conductivity_us_cm"];
const CARRIED = [
  "protocol",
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

/** @param {Fields} sample */
const isRun = (sample) => effortRuleOf(sample).time === "run";

/** What choosing it sets. One that the office has voided is none. @param {string | null} name */
function withProtocol(name) {
  const protocol = protocolOf({ protocol: name });
  return protocol
    ? { protocol: protocol.name, gear: protocol.gear, target_species: null }
    : { protocol: null };
}

/** @param {Fields} values */
function protocolField(values) {
  const all = listed("protocols");
  const codes = Object.fromEntries(all.map(({ name, code }) => [name, code]));
  const names = all.map(({ name }) => name).sort((a, b) => a.localeCompare(b));
  const choose = (/** @type {string} */ name) => Object.assign(values, withProtocol(name));
  const gear = setup.columns.samples.gear.choices?.find(([one]) => one === values.gear)?.[1];
  const targets = targetsOf(values).join(", ") || "all species";
  return (
    all.length > 0 && [
      picker("Protocol", values.protocol ?? "None", () =>
        askName("Protocol", names, choose, "None", codes),
      ),
      values.protocol &&
        h("p", null, `${gear}, for ${targets}. Catch per ${effortRuleOf(values).words}.`),
    ]
  );
}

/** Only in a program that has strata. Blank is the site's. @param {Fields} values */
function stratumField(values) {
  const used = [...listed("sites"), ...live("samples").map(({ fields }) => fields)];
  const strata = new Set([
    ...(pulled.program?.strata ?? []),
    ...used.flatMap(({ stratum }) => stratum || []),
  ]);
  const ofSite = siteAt(values)?.stratum;
  const blank = ofSite ? `${ofSite} (the site's)` : "None";
  const choose = (/** @type {string} */ name) => (values.stratum = name || null);
  return (
    strata.size > 0 &&
    picker("Stratum", values.stratum ?? blank, () =>
      askName("Stratum", [...strata].sort(), choose, blank),
    )
  );
}

/** @param {Then} then */
export function showNewSample(then, from = live("samples").at(-1)?.fields) {
  showSites(
    "Where is the sample?",
    (place) => {
      const last = live("samples").at(-1);
      const lastRun = live("samples")
        .filter(({ fields }) => isRun(fields))
        .at(-1);
      // What was measured in the water is never carried over: it would look like a new reading.
      const carried = last ? { ...only(last.fields, CARRIED), ...only(last.local, HABITS) } : FIRST;
      showForm(
        {
          ...carried,
          ...(last && withProtocol(last.fields.protocol)),
          // A day with nets does not change how the crew times its runs.
          method: lastRun?.local.method ?? FIRST.method,
          ...place,
          own: {},
          date: localTime().date,
          counter_start: lastRun?.local.counter_end ?? null,
        },
        null,
        then,
      );
    },
    goHome,
    from,
  );
}

/** Its effort is its own, and the water is not read again. @param {Entry} last @param {Fields} reach */
export function startNextPass(last, reach) {
  const required = ownFields("samples").filter((field) => field.required);
  return start({
    ...only(builtIn(last), ["date", "waterbody", "site", "stratum", ...CARRIED]),
    ...only(last.local, HABITS),
    ...reach,
    own: Object.fromEntries(required.map((field) => [field.name, valueIn(field, last.fields)])),
    pass: passOf(last) + 1,
    counter_start: last.local.counter_end ?? null,
  });
}

/** @param {Entry} sample @param {Then} then */
export const showSampleDetails = (sample, then) =>
  showForm({ ...sample.local, ...builtIn(sample), own: {} }, sample, then);

/** The office may give a pass to a sample of any gear. @param {Fields} values @param {Entry | null} sample */
const hasPassField = (values, sample) => fishesAReach(values) || Boolean(sample && passOf(sample));

/** Settings of another gear are dropped when the gear is chosen. @param {Fields} values @param {Entry | null} sample */
function sampleFields(values, sample = null) {
  if (!isDate(values.date)) throw new Refusal("Give the date.");
  const fields = only(values, [
    "date",
    "waterbody",
    "site",
    "stratum",
    ...CARRIED,
    ...WATER,
    "notes",
  ]);
  const pass = hasPassField(values, sample) ? (values.pass ?? null) : null;
  Object.assign(fields, asStored("samples", { pass }), values.own);
  if (sample && sample.fields.gear === values.gear) return fields;
  if (values.gear !== "electrofishing")
    for (const name of ["waveform", "netters", ...ELECTRIC]) fields[name] = null;
  if (isTimed(values.gear)) fields.mesh_mm = null;
  return fields;
}

/** @param {Fields} values */
const methodOf = (values) =>
  !isRun(values) || (values.method === "counter" && values.gear !== "electrofishing")
    ? "typed"
    : values.method;

/** @param {Fields} values */
async function start(values) {
  const [id, method] = [newId(), methodOf(values)];
  const fields = sampleFields(values);
  // Part of its random id, so that tablets which cannot see each other never share a label.
  const sample = [
    values.date.replaceAll("-", ""),
    localTime().time.replace(":", ""),
    id.slice(0, 6).toUpperCase(),
  ].join("-");
  const now = instantOn(values.date);
  const { time } = effortRuleOf(values);
  const started_at = time === "soak" ? null : now;
  const effort = [...(time === "soak" ? SOAK : []), ...reachOf(values)];
  const timer = method === "timer" ? { seconds: 0, since: Date.now() } : null;
  const local = {
    ...only(values, [...HABITS, ...effort, "counter_start"]),
    method,
    timer,
    open: true,
  };
  await create("samples", { sample, ...fields, started_at, ...(now && position()) }, local, id);
  return id;
}

/** @param {Fields} values @param {Entry | null} sample @param {Then} then */
function showForm(values, sample, then) {
  const field = fieldsFor("samples", values);
  const again = () => showForm(values, sample, then);
  const moveTo = (/** @type {Place} */ place) =>
    showForm(Object.assign(values, place), sample, then);
  const changeSite = () => showSites("Where is the sample?", moveTo, again, values);
  followNames(sample?.fields);
  const own = OwnForm.into("samples", values.own, sample?.fields);
  const save = async () => {
    if (!sample && methodOf(values) === "counter" && values.counter_start === null)
      throw new Refusal("Give the counter's reading at the start.");
    if (!sample) return own.completeIfKnown("Later, at the finish", () => start(values).then(then));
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
          picker("Site", placeName(values), changeSite),
          field.date(),
          WATER.map((name) => field.number(name)),
        ),
        own.pickers().length > 0 && form(own.pickers()),
        stratumField(values),
        protocolField(values),
        form(
          hasPassField(values, sample) && field.number("pass"),
          !sample && soakAndReachFields(values, values, (effort) => Object.assign(values, effort)),
          markingPicker(values),
        ),
        !sample &&
          isRun(values) &&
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
        form(!values.protocol && field.choice("gear"), field.choice("purpose")),
        electric &&
          form(
            field.choice("waveform", true),
            ELECTRIC.map((name) => field.number(name)),
          ),
        form(
          field.text("crew"),
          electric && field.number("netters"),
          !isTimed(values.gear) && field.number("mesh_mm"),
          !values.protocol && field.species("target_species", "All species"),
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
    back: () => (sample ? then(sample.id) : showNewSample(then, values)),
  });
}
