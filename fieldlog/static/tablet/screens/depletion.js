// What the passes so far say, while the crew can still make another.

import { common, FEWEST_TO_GO_BY } from "../rules/depletion.js";
import { counted, notice, table } from "../ui/controls.js";
import { h } from "../ui/dom.js";

/** @typedef {ReturnType<typeof import("../store/passes.js").depletionOf>} SoFar */
/** @typedef {SoFar["rows"][number]} Row */

/** @param {number} share */
const plusOrMinus = (share) => `±${Math.round(share * 100)}%`;

/** @param {Row} row */
const abundanceOf = ({ caught, estimate }) =>
  estimate ? String(estimate.abundance) : caught ? `at least ${caught}` : "none caught";

/** @param {Row} row */
function intervalOf({ estimate }) {
  if (!estimate) return "";
  const { lower, upper, precision } = estimate;
  return precision === null
    ? `${lower} or more`
    : `${lower} to ${upper}, ${plusOrMinus(precision)}`;
}

/** @param {SoFar} soFar @returns {{tone: "warn" | "bad" | "info" | "good", advice: string, reason: string}} */
export function adviceOf({ passes, fault, leading, rows }) {
  const needy = leading.filter(({ need }) => need);
  const reason = (needy.length ? needy : leading)
    .map(
      (row) => `${row.species}: ${abundanceOf(row)}${row.estimate ? ` (${intervalOf(row)})` : ""}.`,
    )
    .join(" ");
  if (fault) {
    const used =
      passes.length < 2 ? "There is no estimate." : `Only passes 1 to ${passes.length} are used.`;
    return { tone: "bad", advice: fault, reason: used };
  }
  if (passes.length < 2 || needy.length)
    return { tone: "warn", advice: "Another pass is needed.", reason };
  const others = common(rows).flatMap(({ species, need }) => (need ? species : []));
  if (others.length) {
    const names = others.length > 3 ? [...others.slice(0, 2), `${others.length - 2} more`] : others;
    const advice = `Another pass is needed only for ${new Intl.ListFormat("en").format(names)}.`;
    return { tone: "warn", advice, reason };
  }
  if (leading.length || !rows.some(({ need }) => need))
    return { tone: "good", advice: "No more passes are needed.", reason };
  const few = `No species has ${FEWEST_TO_GO_BY} caught. Go by the one that matters.`;
  return { tone: "info", advice: "Too few fish to advise.", reason: few };
}

/** @param {SoFar} soFar */
export function depletionPanel(soFar) {
  const { passes, fault, rows, leftOut } = soFar;
  const { tone, advice, reason } = adviceOf(soFar);
  const over = (/** @type {string} */ large, /** @type {string} */ small) => [
    large,
    " ",
    h("small", null, small),
  ];
  const cells = (/** @type {Row} */ row) => [
    row.species,
    row.byPass.join(", "),
    over(abundanceOf(row), intervalOf(row)),
    over(row.need ? "Needed" : "No", row.need),
  ];
  const heads = ["Species", "Catch by pass", "Estimate, 95% interval", "Another pass"];
  return h(
    "section.depletion",
    { "aria-label": "Estimate so far" },
    passes.length > 0 && h("h2", null, `After pass ${passes.length}`),
    notice(tone, [
      h("b", null, advice),
      " ",
      reason,
      fault && " A sample's pass is under Details.",
    ]),
    passes.length > 0 && rows.length > 0 && table(heads, rows.map(cells)),
    leftOut > 0 &&
      h("p", null, `Left out: ${counted(leftOut, "recapture")} of fish tagged that day.`),
  );
}
