// A settings form: lists of names grow a row at a time, and sites are listed by the chosen waters.

import { offerSites } from "./site-picker.js";

const form = /** @type {HTMLFormElement} */ (document.querySelector("form.settings"));

/** @param {HTMLElement} rows */
function keepOneSpare(rows) {
  const last = /** @type {HTMLElement} */ (rows.lastElementChild);
  if (!last.querySelector("select")?.value) return;
  const spare = /** @type {HTMLElement} */ (last.cloneNode(true));
  for (const box of spare.querySelectorAll("input")) box.value = "";
  for (const list of spare.querySelectorAll("select")) list.selectedIndex = 0;
  const picker = /** @type {HTMLSelectElement} */ (spare.querySelector("select"));
  picker.removeAttribute("id");
  picker.ariaLabel = `Another ${rows.dataset.noun}`;
  picker.options[0].text = "Add…";
  rows.append(spare);
}

form.addEventListener("change", ({ target }) => {
  const rows = /** @type {HTMLElement} */ (target).closest(".picker-rows");
  if (rows instanceof HTMLElement) keepOneSpare(rows);
});

// A browser cannot point at a wrong value in a folded group.
form.addEventListener(
  "invalid",
  ({ target }) => {
    for (const group of form.querySelectorAll("details")) {
      if (group.contains(/** @type {Node} */ (target))) group.open = true;
    }
  },
  true,
);

// A population stands for a species and its waters, so blank means something else beside one.
const population = form.querySelector("#id_population");
for (const blank of form.querySelectorAll("#id_species > [value=''], #id_waterbody > [value='']")) {
  if (!(population instanceof HTMLSelectElement)) break;
  const usual = blank.textContent;
  const reword = () => (blank.textContent = population.value ? "The population's" : usual);
  population.addEventListener("change", reword);
  reword();
}

const sites = document.getElementById("sites")?.textContent;
if (sites) offerSites(form, JSON.parse(sites));
