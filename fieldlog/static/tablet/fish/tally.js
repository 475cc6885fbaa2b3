// Fish that are counted a tap at a time. A tally is an ordinary fish record with a count, which
// grows until it may have left the tablet. The next tap starts another, so no tap ever has to be
// merged with the work of the office or of another tablet.

import { amend, create, fishOf, rewriteUnseen } from "../store/ledger.js";

/** @typedef {{words: string, from: number, under: number, length_mm: number, notes?: string | null}} Group */

const GROUPS = 24;
const SHORTEST_MM = 10;

/** The widths of length groups, by the unit of length. The first is the usual one. @type {Record<string, number[]>} */
export const GROUP_WIDTHS = { mm: [10, 25], in: [1, 0.5] };

/** Their fish are stored at the middle, which leaves a mean length unbiased. @param {import("../rules/units.js").Unit} unit @param {number} width @returns {Group[]} */
export function lengthGroups(unit, width) {
  const first = Math.floor(SHORTEST_MM / unit.stored(width));
  return Array.from({ length: GROUPS }, (_, index) => {
    const [from, length_mm, under] = [0, 0.5, 1].map((part) =>
      unit.stored((first + index + part) * width),
    );
    return { words: unit.range(from, under), from, under, length_mm };
  });
}

/** `taps` numbers each of its taps among those of the sample. @param {Entry} row @returns {number} */
const lastTap = ({ local }) => local.taps.at(-1) ?? 0;

/** A sample's tallies. The last was tapped last. @param {string} sampleId */
export const talliesOf = (sampleId) =>
  fishOf(sampleId)
    .filter(({ local }) => local.taps)
    .sort((a, b) => lastTap(a) - lastTap(b));

/** @param {Fields} fields of one fish, with its `sample` @param {{group: Group | null, marking: Marking | null}} local */
export async function addOne(fields, local) {
  const rows = talliesOf(fields.sample);
  const tap = 1 + Math.max(0, ...rows.slice(-1).map(lastTap));
  const isAlike = (/** @type {Entry} */ row) =>
    Object.keys({ ...row.fields, ...fields }).every(
      (name) => name === "count" || (row.fields[name] ?? null) === (fields[name] ?? null),
    );
  const row = rows.findLast(isAlike);
  const grew =
    row &&
    (await rewriteUnseen(
      row.id,
      { count: row.fields.count + 1 },
      { taps: [...row.local.taps, tap] },
    ));
  if (!grew) await create("fish", { ...fields, count: 1 }, { taps: [tap], ...local });
}

/** @param {Entry} row */
export async function takeOneOff(row) {
  const [count, local] = [row.fields.count - 1, { taps: row.local.taps.slice(0, -1) }];
  if (count < 1) await amend(row, { voided: true }, local);
  else if (!(await rewriteUnseen(row.id, { count }, local))) await amend(row, { count }, local);
}
