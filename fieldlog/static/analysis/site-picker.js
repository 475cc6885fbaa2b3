// Lists the sites of the chosen waters, under each water's name. A long list gets a search box.

/** @typedef {[string, string[]][]} Lists */
/** @typedef {{most: number, sites: Lists, populations: Lists}} Places */

const SEARCH_FROM = 30;
const inOrder = new Intl.Collator(undefined, { numeric: true }).compare;

/** @param {HTMLFormElement} form @param {string} selector */
const pickers = (form, selector) => [...form.querySelectorAll("select")].filter((one) => one.matches(selector));

/** @param {HTMLFormElement} form @param {Places} places */
export function offerSites(form, { most, sites, populations }) {
  sites.sort(([a], [b]) => inOrder(a, b));
  for (const [, names] of sites) names.sort(inOrder);
  const [population] = pickers(form, "[name=population]");
  const waterPickers = () => pickers(form, "[name=waterbody]");

  function ofChosenWaters() {
    const own = populations.find(([name]) => name === population?.value)?.[1];
    const chosen = own ?? waterPickers().map((one) => one.value).filter(Boolean);
    // A water that was saved by its code or a former name is not among these.
    const isOffered = waterPickers().every((one) => one.selectedOptions[0]?.text === one.value || !one.value);
    return chosen.length && isOffered ? sites.filter(([water]) => chosen.includes(water)) : sites;
  }

  /** @param {HTMLSelectElement} picker */
  function attach(picker) {
    const fixed = [...picker.options].slice(0, Number(picker.dataset.sitesFrom));
    const search = Object.assign(document.createElement("input"), {
      type: "search",
      className: "site-search",
      placeholder: "Find a site or its water",
      ariaLabel: "Find a site or its water",
    });
    const note = Object.assign(document.createElement("div"), { className: "help", role: "status" });
    picker.before(search);
    picker.after(note);

    function fill() {
      const { value } = picker;
      const lists = ofChosenWaters();
      const words = search.value.toLowerCase().split(" ");
      const homes = lists.filter(([, names]) => names.includes(value));
      const kept = [...fixed];
      let [count, chosen] = [0, fixed.find((option) => option.value === value)];
      const groups = lists.flatMap(([water, names]) => {
        const found = names.filter((name) => words.every((word) => `${water} ${name}`.toLowerCase().includes(word)));
        const options = found.slice(0, Math.max(0, most - count)).map((name) => new Option(name, name));
        count += found.length;
        if (homes.length === 1) chosen ??= options.find((option) => option.value === value);
        const group = Object.assign(document.createElement("optgroup"), { label: water || "No stated water" });
        if (!options.length || (sites.length === 1 && !water)) return options;
        group.append(...options);
        return [/** @type {HTMLElement} */ (group)];
      });
      if (!chosen) {
        const doubt = [" (not in these waters)", ""][homes.length] ?? " (in several waters)";
        kept.push((chosen = new Option(value + doubt, value)));
      }
      picker.replaceChildren(...kept, ...groups);
      chosen.selected = true;
      search.hidden = !search.value && count < SEARCH_FROM;
      const counted = `${count.toLocaleString("en")} found.`;
      note.textContent = count > most ? `${counted} The first ${most} are listed.` : search.value && counted;
    }

    // Most agencies number each water's sites from 1, so the name alone may not say which. This
    // waits until the list is left, since the arrow keys choose each site that they pass.
    function settleWater() {
      const group = picker.selectedOptions[0]?.parentElement;
      const [first, ...others] = waterPickers();
      const isShared = ofChosenWaters().filter(([, names]) => names.includes(picker.value)).length > 1;
      const isFree = first && !first.disabled && !population?.value && ![first, ...others].some((one) => one.value);
      if (!(group instanceof HTMLOptGroupElement && isShared && isFree)) return;
      first.value = [...first.options].some((option) => option.value === group.label) ? group.label : "";
      first.dispatchEvent(new Event("change", { bubbles: true }));
      if (first.value) note.textContent = `The water is now ${first.value}, since others have a site of this name.`;
    }

    let isBrowsing = false;
    picker.addEventListener("keydown", () => (isBrowsing = true));
    picker.addEventListener("change", () => isBrowsing || settleWater());
    picker.addEventListener("blur", () => {
      if (isBrowsing) settleWater();
      isBrowsing = false;
    });
    form.addEventListener("submit", settleWater);
    search.addEventListener("input", fill);
    search.addEventListener("keydown", (event) => {
      if (event.key !== "Enter") return;
      event.preventDefault(); // which would save the form
      picker.focus();
    });
    form.addEventListener("change", ({ target }) => {
      if (/** @type {HTMLElement} */ (target).matches("[name=waterbody], [name=population]")) fill();
    });
    fill();
  }

  pickers(form, "[data-sites-from]").forEach(attach);
}
