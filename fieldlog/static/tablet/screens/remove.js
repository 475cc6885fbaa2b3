// The button that removes a sample, a scan or an interview, after asking.

import { totalOf } from "../fish/recent.js";
import { amend, fishOf } from "../store/ledger.js";
import { button } from "../ui/controls.js";
import { askWhich } from "../ui/dialogs.js";
import { goHome } from "../ui/stage.js";

/** @param {Entry} entry @param {string} noun */
export function removeButton(entry, noun) {
  const fish = totalOf(fishOf(entry.id));
  const remove = () => amend(entry, { voided: true }, { open: false }).then(goHome);
  const ask = () =>
    askWhich(
      `Remove this ${noun}?`,
      [`${fish ? `Its ${fish} fish go with it. ` : ""}The office can restore it.`],
      [
        ["Keep it", () => {}, "go"],
        ["Remove it", remove, "danger"],
      ],
    );
  return button(`Remove the ${noun}`, ask, "danger");
}
