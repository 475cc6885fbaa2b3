// The number of fish scanned, from the weight of their boxes.

import { Refusal } from "../rules/codes.js";
import { impossible } from "../rules/plausibility.js";
import { setup } from "../setup.js";
import { current, fishOf } from "../store/ledger.js";
import { remember, settings } from "../store/settings.js";
import { button, counted, page } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { fieldsFor } from "../ui/fields.js";
import { show, stage } from "../ui/stage.js";

/** @type {Record<string, number>} */
const KG_PER = { kg: 1, lb: 0.45359237 };

/** @param {number} number */
const rounded = (number) => Number(number.toPrecision(6));

/**
 * @param {string} id
 * @param {(fields: Fields, count: number) => Promise<unknown>} record
 * @param {() => void} back
 */
export function showEstimate(id, record, back) {
  const { box_weight_kg, mean_weight_kg } = current(id).fields;
  const unit = settings.box_unit ?? "lb";
  const weights = fishOf(id).flatMap(({ fields }) => fields.weight_g ?? []);
  const weighed = weights.length
    ? weights.reduce((sum, grams) => sum + grams) / weights.length / 1000
    : null;
  /** @type {Record<string, number | null>} */
  const kg = { boxes: box_weight_kg ?? null, mean: mean_weight_kg ?? weighed };
  /** @type {Fields} */
  const values = { unit };
  // Kept in kilograms, so that a change of unit changes only how a weight is shown.
  for (const name of Object.keys(kg)) {
    Object.defineProperty(values, name, {
      get: () => (kg[name] ? rounded(kg[name] / KG_PER[values.unit]) : null),
      set(typed) {
        kg[name] = typed && typed * KG_PER[values.unit];
      },
    });
  }
  const field = fieldsFor("scans", values);
  const fish = () => (kg.boxes && kg.mean ? Math.round(kg.boxes / kg.mean) : null);

  async function use() {
    const count = fish();
    if (count === null) throw new Refusal("Give both weights.");
    const [box, mean] = [kg.boxes, kg.mean].map((weight) => rounded(weight ?? 0));
    const fields = { box_weight_kg: box, mean_weight_kg: mean };
    for (const [name, value] of Object.entries({ ...fields, scanned: count })) {
      const problem = impossible(setup.columns.scans[name], value);
      if (problem) throw new Refusal(problem);
    }
    await record(fields, count);
    await remember({ box_unit: values.unit });
    back();
  }

  const body = () =>
    page(
      [
        h(
          "div.form",
          null,
          field.choice("unit", false, {
            label: "Weights in",
            choices: [
              ["lb", "Pounds"],
              ["kg", "Kilograms"],
            ],
          }),
          field.number("boxes", { label: `All fish scanned (${values.unit})`, low: 0 }),
          field.number("mean", { label: `One average fish (${values.unit})`, low: 0 }),
        ),
        weighed &&
          h(
            "p",
            null,
            `The ${counted(weights.length, "fish", "fish")} weighed here averaged ${(weighed / KG_PER[values.unit]).toFixed(2)} ${values.unit}.`,
          ),
      ],
      button(
        fish() === null ? "Use the estimate" : `Use about ${counted(fish() ?? 0, "fish", "fish")}`,
        use,
        "go",
      ),
    );
  // The wand still records hits from here.
  show({ title: "Estimate from weight", body, back, read: stage.view?.read });
}
