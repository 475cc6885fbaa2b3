// A creel interview: one party, its hours, and its catch of one species.

import { beep } from "../device.js";
import { Refusal } from "../rules/codes.js";
import { setup } from "../setup.js";
import { localTime } from "../store/clock.js";
import { amend, create, live } from "../store/ledger.js";
import { pulled } from "../store/pulled.js";
import { button, page, picker } from "../ui/controls.js";
import { askWhich } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { fieldsFor, isDate, only } from "../ui/fields.js";
import { goHome, show } from "../ui/stage.js";
import { removeButton } from "./remove.js";
import { showSites } from "./sites.js";

const FIELDS = [
  "date",
  "site",
  "party_size",
  "hours",
  "target_species",
  "species",
  "kept",
  "released",
  "trip",
  "notes",
];
const NEXT_PARTY = {
  party_size: null,
  hours: null,
  target_species: null,
  kept: 0,
  released: 0,
  trip: "complete",
  notes: null,
};

export function showNewInterview() {
  const species = live("creel").at(-1)?.fields.species ?? pulled.program?.species;
  showSites(
    "Where is the interview?",
    (site) => showInterview({ ...NEXT_PARTY, site, species, date: localTime().date }, null),
    goHome,
  );
}

/** @param {Fields} values @param {Entry | null} interview the stored one, if it is being corrected */
export function showInterview(values, interview, said = "") {
  const columns = setup.columns.creel;
  const field = fieldsFor("creel", values);
  const changeSite = () =>
    showSites(
      "Where is the interview?",
      (site) => showInterview({ ...values, site }, interview),
      () => showInterview(values, interview),
    );

  /** @param {string} name @param {number} step */
  function stepper(name, step) {
    const { label, low = 0, high = Infinity } = columns[name];
    const move = (/** @type {number} */ by) => () => {
      const moved = Number(((values[name] ?? 0) + by).toFixed(2));
      if (moved >= low && moved <= high) values[name] = moved;
    };
    return h(
      "div.row.stepper",
      null,
      button("−", move(-step), "key", { "aria-label": `${label}: less` }),
      field.number(name),
      button("+", move(step), "key", { "aria-label": `${label}: more` }),
    );
  }

  async function save() {
    if (!isDate(values.date)) throw new Refusal("Give the date.");
    for (const name of ["party_size", "hours"]) {
      if (values[name] == null) throw new Refusal(`Give the ${columns[name].label.toLowerCase()}.`);
    }
    const fields = only(values, FIELDS);
    await (interview ? amend(interview, fields) : create("creel", fields));
    beep(true);
    if (interview) return goHome();
    showInterview(
      { ...values, ...NEXT_PARTY },
      null,
      `Saved the party of ${fields.party_size}. Ready for the next.`,
    );
  }

  function back() {
    // A new interview's place, date and species carry over from the last, so they lose nothing.
    const [stored, names] = interview
      ? [interview.fields, FIELDS]
      : [/** @type {Fields} */ (NEXT_PARTY), Object.keys(NEXT_PARTY)];
    if (names.every((name) => (values[name] ?? null) === (stored[name] ?? null))) return goHome();
    askWhich(
      interview ? "Leave without saving the changes?" : "Leave without saving this interview?",
      ["What you entered here is not saved yet."],
      [
        ["Stay here", () => {}, "go"],
        ["Leave without saving", goHome, "danger"],
      ],
    );
  }

  const body = () =>
    page(
      [
        said && h("p.said.good", { role: "status" }, said),
        h("div.form.pairs", null, stepper("party_size", 1), stepper("hours", 0.5)),
        h(
          "div.form.pairs",
          null,
          field.name("target_species", "species", "species", "Anything", "Fishing for"),
          field.name("species", "species", "species", "", "Counting their catch of"),
          stepper("kept", 1),
          stepper("released", 1),
          field.choice("trip"),
          picker("Place", values.site, changeSite),
          field.date(),
        ),
        field.text("notes", 2000),
        interview && removeButton(interview, "interview"),
      ],
      button("Save the interview", save, "go"),
    );
  show({ title: "Creel interview", body, back });
}
