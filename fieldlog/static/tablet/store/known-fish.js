// Whose a tag is: from what the server told, and from what this tablet has recorded since.

import { following, keyOf, nameKey, numberKey, sameTag, tagsIn } from "../rules/codes.js";
import { continuesSeries } from "../rules/series.js";
import {
  current,
  holds,
  isLive,
  live,
  parentOf,
  tagsSpentOn,
  wasHandled,
  withCode,
} from "./ledger.js";
import { placeName, siteName } from "./places.js";
import { listed, lookUp, lookUpEach, nameOf } from "./pulled.js";

const MOST_SKIPPED = 200;
const MOST_ISSUED = 10_000;
const LOOKED_UP_TOGETHER = 25;

/** @typedef {{type: TagType, code: string}} Code */

/** @param {Entry} entry */
const isRelease = ({ kind, fields }) =>
  kind === "fish" && !fields.recapture && !["kept", "died"].includes(fields.fate);

/** @param {Tag[]} tags @param {Code} code */
const has = (tags, code) => tags.some((tag) => sameTag(tag, code));

/** @param {Code} code @param {string} except the id of the fish being edited */
export const recordedWith = (code, except = "") =>
  withCode(keyOf(code.type, code.code)).filter(
    (entry) => entry.id !== except && isLive(entry) && has(tagsIn(entry.fields), code),
  );

/** Whether this is a recapture of a fish that was tagged on that date. @param {Entry} fish @param {string} date */
export function wasTaggedOn({ fields, local }, date) {
  if (!fields.recapture) return false;
  const own = tagsIn(fields).flatMap((tag) => recordedWith(tag).filter(isRelease));
  if (own.some((release) => parentOf(release)?.fields.date === date)) return true;
  return local.release?.date === date && !holds(local.release.id);
}

/** Whether it went on a fish here, even one whose record is void or lacks it. @param {Code} code */
export const isSpent = (code, except = "") =>
  withCode(keyOf(code.type, code.code)).some(
    (entry) => entry.id !== except && wasHandled(entry) && has(tagsSpentOn(entry), code),
  );

/** @param {Entry} entry @returns {Sighting} */
function sighting(entry) {
  const outing = (parentOf(entry) ?? entry).fields;
  const [date, site] = [outing.date, placeName(outing)];
  const { length_mm, length_type, fate } = entry.fields;
  if (entry.kind === "scans") return { event: "scan", id: entry.id, date, site, fate: "harvested" };
  return {
    event: isRelease(entry) ? "release" : "recapture",
    id: entry.id,
    date,
    site,
    length_mm,
    length_type,
    fate,
  };
}

/** @param {Fields} item @returns {KnownFish} */
const fromServer = ({ species, tags, events }) => ({
  species: nameOf("species", species),
  tags,
  events: events.map((/** @type {Fields} */ seen) => ({
    ...seen,
    site: siteName(seen.site),
  })),
});

/** The fish released with a code. This tablet's own copy of one is the newer. @param {Code} code @param {string} except */
async function released(code, except) {
  const told = (await lookUp(keyOf(code.type, code.code))).map(fromServer).flatMap((fish) => {
    if (!holds(fish.events[0].id)) return [fish];
    const own = current(fish.events[0].id);
    if (own.id === except || !isLive(own) || !isRelease(own)) return [];
    const tags = [...tagsIn(own.fields), ...fish.tags.filter((tag) => !tag.column)];
    return [
      { species: own.fields.species, tags, events: [sighting(own), ...fish.events.slice(1)] },
    ];
  });
  const untold = recordedWith(code, except)
    .filter((entry) => isRelease(entry) && !told.some((fish) => fish.events[0].id === entry.id))
    .map((entry) => ({
      species: entry.fields.species,
      tags: tagsIn(entry.fields),
      events: [sighting(entry)],
    }));
  return [...told.filter((fish) => has(fish.tags, code)), ...untold];
}

/** The fish last released with this code, or null. @param {Code} code @returns {Promise<KnownFish | null>} */
export async function whose(code, except = "") {
  let found = await released(code, except);
  // It may be a tag that a fish gained at a recapture which is not sent yet.
  for (const entry of recordedWith(code, except).filter(({ fields }) => fields.recapture)) {
    for (const other of tagsIn(entry.fields))
      if (!found.length) found = await released(other, except);
  }
  const fish = found.sort((a, b) => a.events[0].date.localeCompare(b.events[0].date)).at(-1);
  if (!fish) return null;

  const [release, ...later] = fish.events;
  const events = new Map(later.filter(({ id }) => !holds(id)).map((seen) => [seen.id, seen]));
  const tags = [...fish.tags];
  for (const tag of tags) {
    for (const entry of recordedWith(tag, except)) {
      if (entry.kind === "scans" || entry.fields.recapture) events.set(entry.id, sighting(entry));
      const gained = entry.fields.recapture
        ? tagsIn(entry.fields).filter((one) => !has(tags, one))
        : [];
      tags.push(...gained.map((one) => ({ ...one, column: null })));
    }
  }
  return {
    ...fish,
    tags,
    events: [release, ...[...events.values()].sort((a, b) => a.date.localeCompare(b.date))],
  };
}

/** Known external tags that end in these digits. @param {string} typed */
export async function tagsNumbered(typed) {
  if (!/\d/.test(typed)) return [];
  const key = numberKey(typed);
  /** @type {Tag[]} */
  const tags = [
    ...(await lookUp(key)).flatMap((fish) => fish.tags),
    ...live("fish").flatMap(({ fields }) => tagsIn(fields)),
  ];
  const fitting = tags.filter(({ type, code }) => type === "external" && numberKey(code) === key);
  return [...new Set(fitting.map(({ code }) => code))].sort();
}

/** @param {string} code */
const stockKey = (code) => `stock ${keyOf("external", code)}`;

/** @param {string} code @returns {Promise<Fields | undefined>} */
export const stockOf = async (code) => (await lookUp(stockKey(code), 1))[0];

/** The reward class that the tag stock gives a code, or blank. @param {string} code */
export const stockClass = async (code) =>
  nameOf("reward-classes", (await stockOf(code))?.reward_class);

/** @param {string[]} codes @param {(stock: Fields | undefined) => boolean} mayOffer */
async function firstUnused(codes, mayOffer = () => true) {
  for (let start = 0; start < codes.length; start += LOOKED_UP_TOGETHER) {
    const some = codes.slice(start, start + LOOKED_UP_TOGETHER);
    const keys = some.map((code) => keyOf("external", code));
    const found = await lookUpEach([...keys, ...some.map(stockKey)]);
    for (const [index, code] of some.entries()) {
      if (!mayOffer(found[some.length + index])) continue;
      const tag = { type: /** @type {TagType} */ ("external"), code };
      if (isSpent(tag)) continue;
      // The server may still know the tag of a fish that was undone here.
      if (!found[index] || (withCode(keys[index]).length && !(await whose(tag)))) return code;
    }
  }
  return "";
}

/** The first unused tag after this one that is the crew's to use. @param {string} last @param {string} crew @param {string} inHand */
export async function nextUnused(last, crew, inHand = "") {
  const codes = [following(last)];
  while (codes.length < MOST_SKIPPED) codes.push(following(codes[codes.length - 1]));
  const lastStock = await stockOf(last);
  return firstUnused(
    codes.filter((code) => code && code !== inHand),
    (stock) => continuesSeries(stock, lastStock, crew),
  );
}

/**
 * The first unused tag of those issued to a crew. With no class chosen, the lowest reward first.
 * @param {string} crew @param {string} rewardClass @param {string} inHand
 */
export async function firstIssued(crew, rewardClass, inHand = "") {
  const classes = listed("reward-classes");
  const wanted = classes.find(({ name }) => name === rewardClass)?.id;
  const rewards = new Map(classes.map(({ id, reward_usd }) => [id, reward_usd]));
  const reward = (/** @type {Fields} */ stock) => rewards.get(stock.reward_class) ?? 0;
  const { compare } = new Intl.Collator("en", { numeric: true });
  const issued = (crew ? await lookUp(`crew ${nameKey(crew)}`, MOST_ISSUED) : [])
    .filter((stock) => stock.type === "external" && (!wanted || stock.reward_class === wanted))
    .sort((a, b) => reward(a) - reward(b) || compare(a.tag, b.tag));
  return firstUnused(issued.map(({ tag }) => tag).filter((tag) => tag !== inHand));
}
