// The changes that the server did not apply, by record.

import { entries, parentOf, queue, unsettled, wasRemoved } from "./ledger.js";

/** A fish that was undone while it waited for its sample needs nothing more. @param {Unsettled} one */
function isTakenBack({ change, answer }) {
  const entry = entries.get(change.id);
  return entry && wasRemoved(entry) && (answer.status === "held" || parentOf(entry)?.fields.voided);
}

/** Those that the crew should look at. */
export const toCheck = () => [...unsettled.values()].filter((one) => !isTakenBack(one));

export const unsettledIds = () => new Set(toCheck().map(({ change }) => change.id));

/** @param {string} id */
const conflictsOf = (id) =>
  [...unsettled.values()]
    .filter(({ change, answer }) => change.id === id && answer.status === "conflict")
    .sort((a, b) => a.order - b.order);

/** Each field's last conflict, unless the crew has since given that field again. @param {string} id */
export function disputesOver(id) {
  /** @type {Map<string, Problem & {field: string}>} */
  const disputes = new Map();
  for (const { answer } of conflictsOf(id)) {
    for (const { field, ...rest } of answer.errors)
      if (field) disputes.set(field, { field, version: answer.version, ...rest });
  }
  for (const { change } of disputes.size ? queue.values() : [])
    if (change.id === id) Object.keys(change.fields).forEach((name) => disputes.delete(name));
  return [...disputes.values()];
}

/**
 * The entry with the crew's side of any dispute over these fields. A change to it joins that
 * dispute, where a change to the office's side would end it.
 * @param {Entry} entry @param {string[]} names @returns {Entry}
 */
export function asCrewHadIt(entry, names) {
  const isNamed = (/** @type {Problem} */ { field }) => names.includes(field ?? "");
  const first = conflictsOf(entry.id).find(({ answer }) => answer.errors.some(isNamed));
  if (!first) return entry;
  const sent = disputesOver(entry.id)
    .filter(isNamed)
    .map(({ field, sent }) => [field, sent]);
  return {
    ...entry,
    version: first.change.base_version ?? 1,
    fields: { ...entry.fields, ...Object.fromEntries(sent) },
  };
}
