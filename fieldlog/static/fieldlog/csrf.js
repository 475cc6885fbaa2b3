// Logging in again in another tab changes the CSRF token. What was typed here must still save.

const FIELD = "csrfmiddlewaretoken";

/** The token as it is now, not as it was when the page was made. */
export function currentToken() {
  const onPage = /** @type {HTMLInputElement | null} */ (document.querySelector(`[name=${FIELD}]`));
  return document.cookie.match(/(?:^|; )csrftoken=([^;]+)/)?.[1] ?? onPage?.value ?? "";
}

// Unlike "submit", this event also comes when a script sends the form.
document.addEventListener("formdata", (event) => {
  const { formData } = /** @type {FormDataEvent} */ (event);
  if (formData.has(FIELD)) formData.set(FIELD, currentToken());
});
