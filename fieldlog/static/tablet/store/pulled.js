// What the server told this tablet. Short lists are in memory; tags are looked up by index.

import { keyOf, nameKey, numberKey } from "../rules/codes.js";
import { read, transact } from "./database.js";

/** @type {Record<string, Map<string, Fields>>} */
const lists = Object.fromEntries(
  ["species", "sites", "sectors", "quotas", "reward-classes", "subsamples"].map((name) => [
    name,
    new Map(),
  ]),
);

/** The columns that hold each list's names. */
export const NAMED_IN = {
  species: ["species", "target_species"],
  sites: ["site"],
  sectors: ["sector"],
};

/** `program` is null until the first pull, and `complete` false while pages remain. */
export const pulled = { cursor: "", complete: false, program: /** @type {Fields | null} */ (null) };

export async function loadPulled() {
  for (const [name, items] of Object.entries(lists)) {
    const all = IDBKeyRange.bound([name], [name, []]);
    for (const item of await read("pulled", (store) => store.getAll(all))) items.set(item.id, item);
  }
  Object.assign(pulled, (await read("pulled", (store) => store.get(["state", ""])))?.state);
}

/** Store one page of a pull together with its cursor. @param {Fields} page */
export async function storePage({ cursor, more, reset, program, changed, removed }) {
  const state = { cursor, complete: !more, program };
  const items = Object.entries(changed).flatMap(([list, some]) =>
    some.map((/** @type {Fields} */ item) => ({ ...item, list, keys: keysOf(list, item) })),
  );
  const gone = Object.entries(removed).flatMap(([list, ids]) =>
    ids.map((/** @type {string} */ id) => [list, id]),
  );
  await transact(["pulled"], "readwrite", (stores) => {
    if (reset) stores.pulled.clear();
    for (const key of gone) stores.pulled.delete(key);
    for (const item of [...items, { list: "state", id: "", state }]) stores.pulled.put(item);
  });
  if (reset) for (const list of Object.values(lists)) list.clear();
  for (const [list, id] of gone) lists[list]?.delete(id);
  for (const item of items) lists[item.list]?.set(item.id, item);
  Object.assign(pulled, state);
}

/** @param {string} list @param {Fields} item */
function keysOf(list, item) {
  if (list === "tag-stock")
    return [`stock ${keyOf(item.type, item.tag)}`, `crew ${nameKey(item.issued_to)}`];
  // Lists sort by name, so a tag that is in stock again is found there first.
  if (list === "withdrawn-tags") return [`stock ${keyOf(item.type, item.tag)}`];
  /** @type {Tag[]} */
  const tags = item.tags ?? [];
  const external = tags.filter(({ type }) => type === "external");
  return [
    ...tags.map(({ type, code }) => keyOf(type, code)),
    ...external.map(({ code }) => numberKey(code)),
  ];
}

/** @param {string} key @returns {Promise<Fields[]>} */
export const lookUp = (key, most = 20) =>
  read("pulled", (store) => store.index("keys").getAll(key, most));

/** The first item with each key, if any. @param {string[]} keys @returns {Promise<(Fields | undefined)[]>} */
export async function lookUpEach(keys) {
  const find = (/** @type {Record<string, IDBObjectStore>} */ stores) =>
    keys.map((key) => stores.pulled.index("keys").get(key));
  return (await transact(["pulled"], "readonly", find)).map(({ result }) => result);
}

/** @param {string} list */
export const listed = (list) => [...lists[list].values()];

/** @param {string} list @param {string} id */
export const nameOf = (list, id) => lists[list].get(id)?.name ?? "";

/** By its name, or by one that it had before a change or a merge. @param {string} list @param {string} name */
export function named(list, name) {
  const isIt = (/** @type {string} */ other) => nameKey(other) === nameKey(name);
  return (
    listed(list).find((item) => isIt(item.name)) ??
    listed(list).find((item) => item.former_names?.split(";").some(isIt))
  );
}

/** What the names in these fields stand for now, whatever they are called later. @param {Fields} fields */
export function idsIn(fields) {
  const ids = Object.entries(NAMED_IN).flatMap(([list, columns]) =>
    columns.map((column) => [column, fields[column] && named(list, fields[column])?.id]),
  );
  const known = ids.filter(([, id]) => id);
  return known.length ? Object.fromEntries(known) : undefined;
}

/** The names that a page not yet stored changes or merges, the new by the old. @param {string} list @param {Fields} page */
export function renamedBy(list, { changed }) {
  const items = [...(changed[list] ?? []), ...(changed.merged ?? [])];
  /** @type {[string, string][]} */
  const pairs = items.map(({ id, name }) => [nameOf(list, id), name]);
  return new Map(pairs.filter(([old, name]) => old && old !== name));
}
