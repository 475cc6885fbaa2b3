// htmx polls the #live region. This keeps the reader's place, and says when polling fails.

/** @type {string[]} */
let unfolded = [];

document.addEventListener("htmx:beforeSwap", () => {
  unfolded = [...document.querySelectorAll("#live details[open]")].map((details) => details.id);
});

document.addEventListener("htmx:afterSwap", () => {
  for (const id of unfolded) document.getElementById(id)?.setAttribute("open", "");
});

document.addEventListener("htmx:afterRequest", (event) => {
  const { successful } = /** @type {CustomEvent<{successful?: boolean}>} */ (event).detail;
  document.getElementById("connection-lost")?.toggleAttribute("hidden", Boolean(successful));
});

// A choice in a picker shows itself. A population names a species and its waters, so it
// replaces a choice of either, and the other way round.
document.getElementById("pickers")?.addEventListener("change", (event) => {
  const form = /** @type {HTMLFormElement} */ (event.currentTarget);
  const { name, value } = /** @type {HTMLInputElement} */ (event.target);
  const fish = ["waterbody", "species"];
  const replaced = name === "population" ? fish : fish.includes(name) ? ["population"] : [];
  for (const other of value ? replaced : []) {
    const field = form.elements.namedItem(other);
    if (field instanceof HTMLSelectElement) field.value = "";
  }
  form.requestSubmit();
});

// Back brings the page as it was left, with the choice that led away from it.
window.addEventListener("pageshow", () => {
  /** @type {HTMLFormElement | null} */ (document.querySelector("#pickers"))?.reset();
});
