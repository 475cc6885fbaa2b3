// The records made on this tablet, and the queue of changes that carries them to the server.
// A record and its change are stored in one transaction, and memory changes only after it.

import { keyOf, tagsIn } from "../rules/codes.js";
import { keyIn } from "../rules/own-fields.js";
import { PLACE, placeKey, siteKey } from "../rules/places.js";
import { newId, read, transact } from "./database.js";
import { builtInName, columnName, idsIn, ownFields } from "./pulled.js";
import { settings } from "./settings.js";

const OUTINGS_KEPT = 200;
const FISH_KINDS = ["fish", "scanned-fish"];
const NAME_KINDS = ["waterbodies", "sites"];

/** In the order of entry. @type {Map<string, Entry>} */
export const entries = new Map();
/** By change id, in the order to send. @type {Map<string, Queued>} */
export const queue = new Map();
/** @type {Map<string, Unsettled>} */
export const unsettled = new Map();
/** Ids of the entries that have, or had, a code. @type {Map<string, Set<string>>} */
const idsByCode = new Map();
/** The values of forms that are not saved yet, which follow a rename as records do. @type {Set<Fields>} */
export const inForms = new Set();

/** By its id, the one change of each record made since the queue was last handed over. @type {Map<string, Queued>} */
const unseen = new Map();

let lastOrder = 0;
/** @type {Promise<unknown>} */
let lastWrite = Promise.resolve();

/** @template T @param {() => Promise<T>} write */
function inTurn(write) {
  const done = lastWrite.then(write);
  lastWrite = done.catch(() => {});
  return done;
}

/** @param {string} name @returns {Promise<any[]>} */
async function inOrder(name) {
  const rows = await read(name, (store) => store.getAll());
  rows.sort((/** @type {Queued} */ a, /** @type {Queued} */ b) => a.order - b.order);
  lastOrder = Math.max(lastOrder, rows.at(-1)?.order ?? 0);
  return rows;
}

export async function loadLedger() {
  for (const entry of await inOrder("entries")) keep(entry);
  for (const queued of await inOrder("queue")) queue.set(queued.change.change_id, queued);
  for (const one of await inOrder("unsettled")) unsettled.set(one.change.change_id, one);
  // Orders of sent changes are not used again, because those may return to the queue.
  lastOrder = Math.max(lastOrder, (await read("settings", (store) => store.get("order"))) ?? 0);
  await forgetOldOutings();
}

/** @param {Entry} entry */
function keep(entry) {
  entries.set(entry.id, entry);
  for (const { type, code } of tagsSpentOn(entry)) {
    const key = keyOf(type, code);
    idsByCode.set(key, (idsByCode.get(key) ?? new Set()).add(entry.id));
  }
}

/** By their usual names, and less the program's own, which may go by any column's. @param {{kind: string, fields: Fields}} entry @returns {Fields} */
export const builtIn = ({ kind, fields }) =>
  Object.fromEntries(
    Object.entries(fields)
      .map(([key, value]) => [builtInName(kind, key), value])
      .filter(([name]) => name),
  );

/** Of one built-in column. @param {{kind: string, fields: Fields}} entry @param {string} name */
export const valueOf = ({ kind, fields }, name) => fields[columnName(kind, name)] ?? null;

/** The tags, envelope and vial that the crew gave a fish, whatever its record has now. @param {Entry} entry @returns {Fields} */
export const givenTo = ({ local }) => local.given ?? local.new_tags ?? {};

/** @param {Entry} entry */
export const tagsSpentOn = (entry) => [...tagsIn(builtIn(entry)), ...tagsIn(givenTo(entry))];

/** The entry as it now is. @param {string} id */
export const current = (id) => /** @type {Entry} */ (entries.get(id));

/** The sample or scan of a fish. @param {Entry} entry */
export const parentOf = (entry) => entries.get(entry.fields.sample ?? entry.fields.scan);

/** The office put this fish in a sample that is not on this tablet. @param {Entry} entry */
const wasMoved = (entry) => FISH_KINDS.includes(entry.kind) && !parentOf(entry);

/** Whether this tablet's copy stands for a record. If not, what the server told does. @param {string} id */
export const holds = (id) => entries.has(id) && !wasMoved(current(id));

/** By the crew, and not by the office. @param {Entry | undefined} entry */
export const wasRemoved = (entry) => Boolean(entry?.fields.voided && entry.local.removed);

/** Its tags and envelope are used up, whatever the office did with the record. @param {Entry} entry */
export const wasHandled = (entry) => !wasRemoved(entry) && !wasRemoved(parentOf(entry));

/** @param {Entry} entry */
const counts = ({ kind, fields, local }) =>
  !fields.voided && !(local.set_aside && FISH_KINDS.includes(kind));

/** A live fish always has its sample or scan here. @param {Entry} entry */
export const isLive = (entry) => counts(entry) && !wasMoved(entry) && wasHandled(entry);

/** @param {...string} kinds */
export const live = (...kinds) =>
  [...entries.values()].filter((entry) => kinds.includes(entry.kind) && isLive(entry));

/** @param {string} id of a sample or a scan */
export const fishOf = (id) =>
  [...entries.values()].filter(
    (entry) => (entry.fields.sample ?? entry.fields.scan) === id && counts(entry),
  );

/** The entries that have this code or had it, even those since undone. @param {string} key */
export const withCode = (key) =>
  [...(idsByCode.get(key) ?? [])].flatMap((id) => entries.get(id) ?? []);

export function unsentIds() {
  const ids = new Set();
  for (const { change } of queue.values()) ids.add(change.id);
  return ids;
}

/** What to store, worked out when its turn comes. @typedef {() => {entry: Entry, fields: Fields, base: number | null, seenAt?: string}} Step */

/** @param {Fields} fields */
const given = (fields) =>
  Object.fromEntries(Object.entries(fields).filter(([, value]) => value != null));

/** @param {string} kind @param {Fields} fields @param {Fields} local @returns {Step} */
export const creation =
  (kind, fields, local = {}, id = newId()) =>
  () => ({
    entry: { id, kind, order: ++lastOrder, version: 1, fields: given(fields), local },
    fields: given(fields),
    base: null,
  });

/**
 * Sends these fields whatever the tablet holds. Any that the office changed after `base` conflict.
 * @param {string} id @param {number | null} base @param {Fields} fields @param {Fields} local @returns {Step}
 */
export const assertion =
  (id, base, fields, local = {}) =>
  () => {
    const now = current(id);
    const removal = "voided" in fields && { removed: fields.voided };
    const entry = {
      ...now,
      fields: { ...now.fields, ...fields },
      local: { ...now.local, ...removal, ...local },
    };
    const moves = entry.fields.site && PLACE.some((name) => name in fields);
    const place =
      moves && Object.fromEntries(PLACE.map((name) => [name, entry.fields[name] ?? null]));
    return { entry, fields: { ...fields, ...place }, base };
  };

/**
 * Sends only the fields that differ from `seen`, the entry as the crew had it before them.
 * @param {Entry} seen @param {Fields} fields @param {Fields} local
 */
export function amendment(seen, fields, local = {}) {
  // Only in a program's own field does a blank differ from no.
  const isOwn = (/** @type {string} */ name) => name !== "voided" && !builtInName(seen.kind, name);
  const differs = (/** @type {[string, any]} */ [name, value]) =>
    JSON.stringify(value ?? null) !==
    JSON.stringify(seen.fields[name] ?? (value === false && !isOwn(name) ? false : null));
  const changed = Object.fromEntries(Object.entries(fields).filter(differs));
  // The tablet's copy may have moved since, so neither half of a new place is taken from it.
  if (PLACE.some((name) => name in changed))
    for (const name of PLACE) changed[name] = { ...seen.fields, ...fields }[name] ?? null;
  const step = assertion(seen.id, seen.version, changed, local);
  return () => ({ ...step(), seenAt: seen.seen_at });
}

/** The sites or waters that were added here, until the program's list speaks for them. @param {string} kind */
export const added = (kind) => live(kind).filter(({ local }) => !local.listed);

/** @param {Fields} place */
const newSiteAt = (place) =>
  added("sites").find(({ fields }) => siteKey(fields) === placeKey(place));

/** What its names mean now, those of own fields too. @param {string} kind @param {Fields} fields */
function idsOf(kind, fields) {
  const named = builtIn({ kind, fields });
  const ids = idsIn(named, named.site && newSiteAt(named)?.id);
  const own = ownFields(kind)
    .map((field) => [keyIn(field, fields), field.id])
    .filter(([name]) => Object.hasOwn(fields, name));
  return own.length ? { ...ids, ...Object.fromEntries(own) } : ids;
}

/** All of them or none. Each is of another record. @param {...Step} steps */
export function record(...steps) {
  return inTurn(async () => {
    const made = steps.map((step) => step());
    const changes = made
      .filter(({ fields }) => Object.keys(fields).length)
      .map(({ entry: { kind, id }, fields, base, seenAt }) => ({
        order: ++lastOrder,
        user: settings.user,
        change: {
          change_id: newId(),
          kind,
          id,
          base_version: base,
          ...(seenAt && { base_seen_at: seenAt }),
          fields,
          ids: idsOf(kind, fields),
        },
      }));
    await transact(["entries", "queue"], "readwrite", (stores) => {
      for (const { entry } of made) stores.entries.put(entry);
      for (const queued of changes) stores.queue.put(queued);
    });
    for (const { entry } of made) keep(entry);
    for (const queued of changes) {
      queue.set(queued.change.change_id, queued);
      if (queued.change.base_version === null) unseen.set(queued.change.id, queued);
      else unseen.delete(queued.change.id);
    }
    return made.map(({ entry }) => entry);
  });
}

/**
 * Alter a new record inside the change that makes it, and make it the latest entry. Resolves with
 * false, having done nothing, if anyone may have that change: the server applies each only once.
 * @param {string} id @param {Fields} fields @param {Fields} local
 */
export function rewriteUnseen(id, fields, local) {
  return inTurn(async () => {
    const old = unseen.get(id);
    if (!old) return false;
    const now = noting(current(id), local);
    const entry = { ...now, order: ++lastOrder, fields: { ...now.fields, ...fields } };
    const queued = {
      ...old,
      change: { ...old.change, fields: { ...old.change.fields, ...fields } },
    };
    await transact(["entries", "queue"], "readwrite", (stores) => {
      stores.entries.put(entry);
      stores.queue.put(queued);
    });
    entries.delete(id);
    keep(entry);
    queue.set(queued.change.change_id, queued);
    unseen.set(id, queued);
    return true;
  });
}

/** The queue, to send or to save. None of these changes is rewritten afterwards. */
export const handOverQueue = () =>
  inTurn(async () => {
    unseen.clear();
    return [...queue.values()];
  });

/** @param {Parameters<typeof creation>} what */
export const create = async (...what) => (await record(creation(...what)))[0];

/** @param {Parameters<typeof amendment>} what */
export const amend = async (...what) => (await record(amendment(...what)))[0];

/** @param {Unsettled} one */
export const isSetAside = ({ answer }) => answer.errors.some(({ code }) => code === "set_aside");

/** A site or water that another tablet added first is the same one. @param {Unsettled} one */
const isKnownName = ({ change, answer }) =>
  NAME_KINDS.includes(change.kind) && answer.errors.some(({ code }) => code === "duplicate");

/** @param {Unsettled} one */
const isDone = (one) =>
  one.answer.status === "applied" || isKnownName(one) || (one.answer.reviewed && !isSetAside(one));

/** The entries as these answers leave them. @param {Unsettled[]} answered */
function afterAnswers(answered) {
  const ids = new Set(answered.map(({ change }) => change.change_id));
  const later = [...queue.values()].filter(({ change }) => !ids.has(change.change_id));
  /** @type {Map<string, Entry>} */
  const updated = new Map();
  for (const one of answered) {
    const { change, answer } = one;
    const entry = updated.get(change.id) ?? entries.get(change.id);
    if (!entry || answer.status === "applied") continue;
    const [fields, local] = [{ ...entry.fields }, { ...entry.local }];
    local.set_aside = isSetAside(one);
    // The office's decision may have changed nothing, and then no pull would bring the record.
    if (isDone(one)) local.stale = true;
    else if (queue.has(change.change_id)) {
      for (const { code, field, stored } of answer.errors) {
        if (code !== "conflict" || !field) continue;
        if (!later.some((next) => next.change.id === change.id && field in next.change.fields))
          fields[field] = stored;
      }
    }
    updated.set(entry.id, { ...entry, fields, local });
  }
  return [...updated.values()];
}

/** The only way out of the queue. @param {Unsettled[]} all */
export function settle(all) {
  return inTurn(async () => {
    // The crew may have dealt with one while it was being asked about.
    const answered = all.filter(
      ({ change }) => queue.has(change.change_id) || unsettled.has(change.change_id),
    );
    const updated = afterAnswers(answered);
    await transact(["entries", "queue", "unsettled", "sent", "settings"], "readwrite", (stores) => {
      stores.settings.put(lastOrder, "order");
      for (const entry of updated) stores.entries.put(entry);
      for (const one of answered) {
        const queued = queue.get(one.change.change_id);
        if (queued) stores.sent.add(queued);
        stores.queue.delete(one.change.change_id);
        if (isDone(one)) stores.unsettled.delete(one.change.change_id);
        else stores.unsettled.put(one);
      }
    });
    updated.forEach(keep);
    for (const one of answered) {
      queue.delete(one.change.change_id);
      if (isDone(one)) unsettled.delete(one.change.change_id);
      else unsettled.set(one.change.change_id, one);
    }
  });
}

/** Answer the office's setting aside: send each record afresh, or let it go. @param {string[]} ids @param {boolean} again */
export async function takeUp(ids, again) {
  const step = (/** @type {string} */ id) => () => {
    const { fields, local, ...rest } = current(id);
    const entry = {
      ...rest,
      fields: again ? fields : { ...fields, voided: true },
      local: { ...local, set_aside: false },
    };
    return { entry, fields: again ? given(fields) : {}, base: null };
  };
  await record(...ids.filter((id) => entries.has(id)).map(step));
  return inTurn(async () => {
    const gone = [...unsettled.values()].filter(({ change }) => ids.includes(change.id));
    await transact(["unsettled"], "readwrite", (stores) =>
      gone.forEach(({ change }) => stores.unsettled.delete(change.change_id)),
    );
    for (const { change } of gone) unsettled.delete(change.change_id);
  });
}

/**
 * Put answered changes back in the queue, each in its first place.
 * @param {{key: IDBValidKey, queued: Queued}[]} lost rows of the store `sent`
 */
export function requeue(lost) {
  return inTurn(async () => {
    await transact(["queue", "unsettled", "sent"], "readwrite", (stores) => {
      for (const { key, queued } of lost) {
        stores.sent.delete(key);
        stores.unsettled.delete(queued.change.change_id);
        stores.queue.put(queued);
      }
    });
    const all = [...queue.values(), ...lost.map(({ queued }) => queued)];
    queue.clear();
    for (const queued of all.sort((a, b) => a.order - b.order)) {
      queue.set(queued.change.change_id, queued);
      unsettled.delete(queued.change.change_id);
    }
  });
}

/** Entries to fetch whether or not the server's copy has changed. */
export function staleIds() {
  const unsent = unsentIds();
  return [...entries.values()]
    .filter(({ id, local }) => local.stale && !unsent.has(id))
    .map(({ id }) => id);
}

/**
 * Take the server's copy of this tablet's records, under any changes still to send.
 * @param {{id: string, version: number, seen_at?: string, void_with_parent?: boolean, fields: Fields}[]} records
 * @param {string[]} asked the stale ones that were asked for
 */
export function refresh(records, asked) {
  return inTurn(async () => {
    const waiting = [...queue.values()].map(({ change }) => change);
    const absent = asked.filter((id) => !records.some((one) => one.id === id));
    const updated = records
      .filter(({ id }) => entries.has(id))
      .map(({ id, version, seen_at, void_with_parent, fields }) => {
        const mine = waiting.filter((change) => change.id === id).map((change) => change.fields);
        const entry = current(id);
        // The fish of a void sample stay in it here, as do those that were entered since.
        const stays = void_with_parent && { voided: false };
        const merged = Object.assign({}, fields, stays, ...mine);
        const removed = Boolean(entry.local.removed && merged.voided);
        return {
          ...entry,
          ...(!mine.length && { version, seen_at }),
          fields: merged,
          local: { ...entry.local, removed, stale: mine.length > 0, set_aside: false },
        };
      });
    await replace([...updated, ...absent.map((id) => noting(current(id), { stale: false }))]);
  });
}

/** @param {Entry} entry @param {Fields} local */
const noting = (entry, local) => ({ ...entry, local: { ...entry.local, ...local } });

/** After a whole sync the program's list speaks for the sites and waters that were added here. */
export function handOverNames() {
  return inTurn(() => {
    const waiting = waitingIds();
    const sent = NAME_KINDS.flatMap(added).filter(({ id }) => !waiting.has(id));
    return replace(sent.map((entry) => noting(entry, { listed: true })));
  });
}

const waitingIds = () =>
  new Set([...queue.values(), ...unsettled.values()].map(({ change }) => change.id));

/**
 * Records hold names, so they follow the office's changes: all at once, as two may be swapped.
 * @param {(fields: Fields, kind?: string) => Fields} changesTo @param {Fields} local to note on each that changes
 */
export function rename(changesTo, local = {}) {
  return inTurn(async () => {
    const renamed = [...entries.values()].flatMap((entry) => {
      const changed = changesTo(entry.fields, entry.kind);
      return Object.keys(changed).length
        ? [noting({ ...entry, fields: { ...entry.fields, ...changed } }, local)]
        : [];
    });
    await replace(renamed);
    // Only now, when none that changes is a stored entry's own object.
    for (const values of inForms) Object.assign(values, changesTo(values));
  });
}

/** With nothing to queue. @param {Entry[]} updated */
async function replace(updated) {
  if (!updated.length) return;
  await transact(["entries"], "readwrite", (stores) =>
    updated.forEach((one) => stores.entries.put(one)),
  );
  updated.forEach(keep);
}

/** Only closed ones of which the server has everything, and by count: the clock may be wrong. */
async function forgetOldOutings() {
  const all = [...entries.values()];
  const outingOf = (/** @type {Entry} */ entry) => parentOf(entry)?.id ?? entry.id;
  const waiting = waitingIds();
  const old = new Set(
    all
      .filter((entry) => !parentOf(entry))
      .slice(0, -OUTINGS_KEPT)
      .map(outingOf),
  );
  for (const entry of all)
    if (waiting.has(entry.id) || entry.local.open) old.delete(outingOf(entry));
  // What is left of a depletion would give another estimate.
  const passes = all.filter((entry) => entry.kind === "samples" && valueOf(entry, "pass"));
  const days = new Set(passes.filter(({ id }) => !old.has(id)).map(({ fields }) => fields.date));
  for (const { id, fields } of passes) if (days.has(fields.date)) old.delete(id);
  const gone = all.filter((entry) => old.has(outingOf(entry)));
  if (!gone.length) return;
  await transact(["entries", "sent"], "readwrite", (stores) => {
    for (const { id } of gone) {
      stores.entries.delete(id);
      const sent = stores.sent.index("entry").getAllKeys(id);
      sent.onsuccess = () => sent.result.forEach((key) => stores.sent.delete(key));
    }
  });
  for (const { id } of gone) entries.delete(id);
}
