// One box ticks all the flags on the page.

const all = document.getElementById("tick-all");

if (all instanceof HTMLInputElement) {
  all.hidden = false;
  all.addEventListener("change", () => {
    for (const box of document.querySelectorAll("#flags [name=flag]")) {
      /** @type {HTMLInputElement} */ (box).checked = all.checked;
    }
  });
}
