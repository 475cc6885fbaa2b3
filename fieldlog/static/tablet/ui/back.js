// The browser's Back, and Android's, do what the app's own does: they ask before dropping anything.

import { act, closeDialog, stage } from "./stage.js";

const canGoBack = () => Boolean(stage.dialog ?? stage.view?.back);

/** Keep one entry in the history for Back to use up. */
export function guardHistory() {
  if (canGoBack() && !history.state?.guard) history.pushState({ guard: true }, "");
}

export function catchBrowserBack() {
  addEventListener("popstate", () => {
    if (history.state?.guard) return;
    if (canGoBack()) act(() => (stage.dialog ? closeDialog() : stage.view?.back?.()));
    else history.back();
  });
}
