// The desk: answers as staff type, and keys for everything. The form also works without this.

const PAUSE_MS = 120;
const FIELDS = "input:not([type=hidden]), select";
// The next fish of a call was most likely caught on the same trip.
const CARRIED_OVER = [
  "date",
  "place",
  "place_precision",
  "sector",
  "gear",
  "length_unit",
  "reported_on",
];

/** @typedef {HTMLInputElement | HTMLSelectElement} Field */

/**
 * @param {string} selector
 * @param {ParentNode} within
 */
function one(selector, within = document) {
  return /** @type {HTMLElement} */ (within.querySelector(selector));
}

const form = /** @type {HTMLFormElement} */ (one("#call"));
const caller = one("#caller");

/** @param {string} name */
const named = (name) => /** @type {Field} */ (form.elements.namedItem(name));

/** @param {ParentNode} within */
const fieldsIn = (within) => /** @type {Field[]} */ ([...within.querySelectorAll(FIELDS)]);

/** @param {HTMLElement} row */
const prefixOf = (row) => (row.dataset.prefix ? `${row.dataset.prefix}-` : "");

/** @param {Element} element */
const rowOf = (element) => /** @type {HTMLElement | null} */ (element.closest(".desk-row"));

/** Logging in again from another tab changes the token, and the call must still save. */
function refreshToken() {
  const token = document.cookie.match(/(?:^|; )csrftoken=([^;]+)/);
  if (token) named("csrfmiddlewaretoken").value = token[1];
}

/** @type {WeakMap<HTMLElement, AbortController>} */
const asking = new WeakMap();

/**
 * Show what the server knows of a row. A later question cancels an earlier one.
 * @param {HTMLElement} row
 */
async function ask(row, pauseMs = 0) {
  asking.get(row)?.abort();
  const question = new AbortController();
  asking.set(row, question);
  const answer = one(".answer", row);
  answer.setAttribute("aria-busy", "true");
  await new Promise((resume) => setTimeout(resume, pauseMs));

  refreshToken();
  const body = new URLSearchParams();
  for (const field of [named("csrfmiddlewaretoken"), named("angler"), ...fieldsIn(row)]) {
    body.set(field.name.replace(prefixOf(row), ""), field.value);
  }
  const address = row === caller ? form.dataset.anglerChoices : form.dataset.fishPanel;
  try {
    const options = { method: "POST", body, signal: question.signal };
    const response = await fetch(String(address), options);
    if (!response.ok || response.redirected) throw new Error(response.statusText);
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    const hadFocus = answer.contains(document.activeElement);
    answer.replaceChildren(...page.body.childNodes);
    if (hadFocus) (answer.querySelector("button") ?? fieldsIn(row)[0]).focus();
  } catch {
    if (question.signal.aborted) return;
    answer.textContent =
      "The look-up got no answer. Keep this page open. If your login has run out, log in from another tab.";
  }
  answer.removeAttribute("aria-busy");
}

/** @type {Map<Field, string>} What a chosen angler put in the fields. */
const filledIn = new Map();

/** Another name is another person, who neither overwrites the chosen one nor gets their address. */
function forgetChosenAngler() {
  named("angler").value = "";
  for (const [field, value] of filledIn) if (field.value === value) field.value = "";
  filledIn.clear();
}

/**
 * Copy a near match, or a returning angler, into its row.
 * @param {HTMLElement} choice
 * @param {HTMLElement} row
 */
function choose(choice, row) {
  for (const { name, value } of choice.attributes) {
    if (!name.startsWith("data-set-")) continue;
    const field = named(name.replace("data-set-", prefixOf(row)));
    if (row === caller && field.name !== "name" && field.value !== value) filledIn.set(field, value);
    field.value = value;
  }
  fieldsIn(row)[row === caller ? 2 : 1].focus();
  ask(row);
}

function addFish() {
  const count = Number(named("fish-TOTAL_FORMS").value);
  if (count >= Number(form.dataset.mostFish)) return;
  const blank = one("#blank-catch").innerHTML.replaceAll("__prefix__", String(count));
  one("#catches").insertAdjacentHTML("beforeend", blank);
  named("fish-TOTAL_FORMS").value = String(count + 1);
  one("#another-fish").toggleAttribute("disabled", count + 1 >= Number(form.dataset.mostFish));
  for (const name of CARRIED_OVER) {
    named(`fish-${count}-${name}`).value = named(`fish-${count - 1}-${name}`).value;
  }
  // The last fish's position is not carried over, so neither is how exact it was.
  if (named(`fish-${count - 1}-latitude`).value) named(`fish-${count}-place_precision`).value = "";
  named(`fish-${count}-tag`).focus();
  ask(one(".catch:last-child"));
}

/** @param {Field} field */
function focusNext(field) {
  const shown = fieldsIn(form).filter((other) => !other.closest("details:not([open])"));
  (shown[shown.indexOf(field) + 1] ?? one("#save")).focus();
}

/**
 * The arrows go from a tag, phone or name down through its matches, and back up.
 * @param {HTMLElement} from
 * @param {number} step
 */
function moveAmongChoices(from, step) {
  const row = rowOf(from);
  if (!row || from.closest("[data-map]")) return false;
  /** @type {HTMLElement[]} */
  const choices = [...one(".answer", row).querySelectorAll("button")];
  const searches = from instanceof HTMLInputElement && !from.list;
  if (!choices.length || !(choices.includes(from) || (searches && step > 0))) return false;
  const next = Math.min(choices.indexOf(from) + step, choices.length - 1);
  (choices[next] ?? fieldsIn(row)[0]).focus();
  return true;
}

/**
 * @param {KeyboardEvent} event
 * @returns {boolean} Whether the key was one of the desk's.
 */
function press(event) {
  const target = /** @type {HTMLElement} */ (event.target);
  // AltGr, which types letters such as ń, arrives as Ctrl and Alt together.
  const alt = event.altKey && !event.ctrlKey;
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) form.requestSubmit();
  else if (alt && event.code === "KeyN") addFish();
  else if (alt && event.code === "KeyA") named("phone").focus();
  else if (event.key === "ArrowDown") return moveAmongChoices(target, 1);
  else if (event.key === "ArrowUp") return moveAmongChoices(target, -1);
  else if (event.key === "Enter" && target.matches(FIELDS)) focusNext(/** @type {Field} */ (target));
  else return false;
  return true;
}

document.addEventListener("keydown", (event) => {
  if (!event.isComposing && press(event)) event.preventDefault();
});

form.addEventListener("input", (event) => {
  const field = /** @type {Field} */ (event.target);
  const row = rowOf(field);
  if (field.name === "name") forgetChosenAngler();
  if (row) ask(row, PAUSE_MS);
});

form.addEventListener("click", (event) => {
  const button = /** @type {HTMLElement} */ (event.target).closest("button");
  const row = button && rowOf(button);
  if (button?.closest("[data-map]")) return;
  if (button && row) choose(button, row);
  else if (button?.id === "another-fish") addFish();
});

form.addEventListener("submit", refreshToken);

for (const row of form.querySelectorAll(".desk-row")) ask(/** @type {HTMLElement} */ (row));
(one(".invalid :is(input, select)", form) ?? named("fish-0-tag")).focus();
