// What the server told this tablet. Short lists are in memory; tags are looked up by index.

import { keyOf, nameKey, numberKey } from "../rules/codes.js";
import { placeKey, placeOf, siteKey } from "../rules/places.js";
import { UNITS } from "../rules/units.js";
import { setup } from "../setup.js";
import { read, transact } from "./database.js";

/** Lists that the cursor of an older app may have passed. */
const LATER_LISTS = ["waterbodies", "protocols"];
const FIRST_LISTS = ["species", "sites", "sectors", "quotas", "reward-classes", "subsamples"];
/** It is costly and changes slowly, so it is asked for once a day. */
const USUAL_SPECIES = "usual-species";

/** @type {Record<string, Map<string, Fields>>} */
const lists = Object.fromEntries(
  [...FIRST_LISTS, ...LATER_LISTS, USUAL_SPECIES].map((name) => [name, new Map()]),
);

/** The columns that hold each list's names. A site's name means nothing without its water's. */
const NAMED_IN = {
  species: ["species", "target_species"],
  waterbodies: ["waterbody"],
  protocols: ["protocol"],
  sectors: ["sector"],
};

/** `program` is null until the first pull, and `complete` false while pages remain. */
export const pulled = {
  cursor: "",
  complete: false,
  program: /** @type {Fields | null} */ (null),
  /** Those of the later lists that the cursor speaks for. @type {string[]} */
  lists: [],
  /** The day on which the waters' usual species last came. */
  usual_on: "",
};

/** @returns {string} */
export const unitSystem = () => pulled.program?.units ?? "metric";

export const units = () => UNITS[unitSystem()];

const BUILT_IN = "builtin_";

/**
 * The name that a built-in column goes by in this program. It gives way to an own field that had
 * the name first, of its own kind or of a fish's sample.
 * @param {string} kind @param {string} name @param {OwnField[]} own
 */
export function columnName(kind, name, own = pulled.program?.fields ?? []) {
  const isAhead = (/** @type {OwnField} */ one) =>
    one.name === name && (one.kind === kind || (kind === "fish" && one.kind === "samples"));
  return own.some(isAhead) ? BUILT_IN + name : name;
}

/** Values of built-in columns, as this program's records hold them. @param {string} kind @param {Fields} values @returns {Fields} */
export const asStored = (kind, values) =>
  Object.fromEntries(
    Object.entries(values).map(([name, value]) => [columnName(kind, name), value]),
  );

/** The built-in column that a record's field is, or blank for an own field. @param {string} kind @param {string} key */
export function builtInName(kind, key) {
  const name = key.startsWith(BUILT_IN) ? key.slice(BUILT_IN.length) : key;
  return name in setup.columns[kind] && columnName(kind, name) === key ? name : "";
}

/** A former name that another column has taken is that one's. @param {string} kind @returns {OwnField[]} */
export function ownFields(kind) {
  /** @type {OwnField[]} */
  const all = (pulled.program?.fields ?? []).filter(
    (/** @type {OwnField} */ one) => one.kind === kind,
  );
  const isFree = (/** @type {string} */ name) =>
    !builtInName(kind, name) && !all.some((one) => one.name === name);
  return all.map((one) => ({ ...one, former_names: one.former_names.filter(isFree) }));
}

/** The lists to ask for in full. @param {string} today */
export const listsToAsk = (today) => [
  ...(pulled.cursor ? LATER_LISTS.filter((name) => !pulled.lists.includes(name)) : []),
  ...(pulled.usual_on === today ? [] : [USUAL_SPECIES]),
];

/** @type {Map<string, Fields[]> | null} */
let byWater = null;

/** By the key of their water's name, which is blank for none. There are thousands. */
export function sitesByWater() {
  if (byWater) return byWater;
  byWater = new Map();
  for (const site of lists.sites.values()) {
    const key = nameKey(site.waterbody ?? "");
    if (!byWater.get(key)?.push(site)) byWater.set(key, [site]);
  }
  return byWater;
}

export async function loadPulled() {
  for (const [name, items] of Object.entries(lists)) {
    const all = IDBKeyRange.bound([name], [name, []]);
    for (const item of await read("pulled", (store) => store.getAll(all))) items.set(item.id, item);
  }
  byWater = null;
  Object.assign(pulled, (await read("pulled", (store) => store.get(["state", ""])))?.state);
}

/** Store one page of a pull together with its cursor. @param {Fields} page @param {string[]} asked in full @param {string} today */
export async function storePage({ cursor, more, reset, program, changed, removed }, asked, today) {
  const usual_on = asked.includes(USUAL_SPECIES) ? today : reset ? "" : pulled.usual_on;
  const state = { cursor, complete: !more, program, lists: LATER_LISTS, usual_on };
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
  byWater = null;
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
export const itemOf = (list, id) => lists[list].get(id);

/** @param {string} list @param {string} id */
export const nameOf = (list, id) => itemOf(list, id)?.name ?? "";

/** By its name, or by one that it had before a change or a merge. @param {Fields[]} items @param {string} name */
function among(items, name) {
  const isIt = (/** @type {string} */ other) => nameKey(other) === nameKey(name);
  return (
    items.find((item) => isIt(item.name)) ??
    items.find((item) => item.former_names?.split(";").some(isIt))
  );
}

/** @param {string} list @param {string} name */
export const named = (list, name) => among(listed(list), name);

/** @param {Fields} place its `site` and `waterbody` */
export const siteAt = ({ site, waterbody }) =>
  site ? among(sitesByWater().get(nameKey(waterbody ?? "")) ?? [], site) : undefined;

/** What the names in these fields stand for now, whatever they are called later. @param {Fields} fields @param {string} [newSite] the id of one that is not listed yet */
export function idsIn(fields, newSite) {
  const ids = Object.entries(NAMED_IN).flatMap(([list, columns]) =>
    columns.map((column) => [column, fields[column] && named(list, fields[column])?.id]),
  );
  const known = [...ids, ["site", siteAt(fields)?.id ?? newSite]].filter(([, id]) => id);
  return known.length ? Object.fromEntries(known) : undefined;
}

/**
 * A built-in column takes its name back once the own field that had it is renamed or retired.
 * @param {Fields} page not yet stored @returns {((fields: Fields, kind?: string) => Fields) | null}
 */
export function rekeyingBy({ program }) {
  /** @type {OwnField[][]} */
  const [before, after] = [pulled.program?.fields ?? [], program.fields ?? []];
  const freed = before.filter(
    ({ kind, name }) => !after.some((one) => one.kind === kind && one.name === name),
  );
  if (!freed.length) return null;
  return (fields, kind) => {
    const moves = freed.flatMap(({ id, name }) => {
      const [old, own] = [BUILT_IN + name, after.find((one) => one.id === id)];
      if (!kind || !builtInName(kind, old) || columnName(kind, name, after) !== name) return [];
      const kept = own?.kind === kind ? [[own.name, fields[name] ?? null]] : [];
      return [...kept, [name, fields[old] ?? null], [old, null]];
    });
    return Object.fromEntries(moves);
  };
}

/**
 * What a page that is not yet stored does to the names in a record, or null if it changes none.
 * @param {Fields} page @returns {((fields: Fields) => Fields) | null}
 */
export function renamingBy({ changed }) {
  /** Each known item that changes its name or its water, before and after. @param {string} list */
  const moved = (list) =>
    [...(changed[list] ?? []), ...(changed.merged ?? [])].flatMap((now) => {
      const old = itemOf(list, now.id);
      return old && (old.name !== now.name || old.waterbody !== now.waterbody) ? [[old, now]] : [];
    });
  const sites = new Map(moved("sites").map(([old, now]) => [siteKey(old), now]));
  const columns = Object.entries(NAMED_IN).flatMap(([list, some]) => {
    const names = new Map(moved(list).map(([old, now]) => [old.name, now.name]));
    return names.size ? some.map((column) => ({ column, names })) : [];
  });
  if (!sites.size && !columns.length) return null;
  return (fields) => {
    const renamed = columns
      .filter(({ column, names }) => names.has(fields[column]))
      .map(({ column, names }) => [column, names.get(fields[column])]);
    const site = sites.get(placeKey(fields));
    return { ...Object.fromEntries(renamed), ...(site && placeOf(site)) };
  };
}
