// The fish in hand, and the record that it becomes.

import { Refusal, TAG_COLUMNS, TAG_TYPES, tagKey, tagsIn } from "../rules/codes.js";
import { inWords, problemWith, valueIn } from "../rules/own-fields.js";
import { impossible } from "../rules/plausibility.js";
import { UNITS } from "../rules/units.js";
import { setup } from "../setup.js";
import { builtIn, givenTo, valueOf } from "../store/ledger.js";
import { ANY_MARK, LONGEST_MARK, markFor, markingIn, markSeen, namesIn } from "../store/marking.js";
import { asStored, named, ownFields, units, unitSystem } from "../store/pulled.js";

const NUMBERS = /** @type {const} */ (["length_mm", "weight_g", "count"]);
const TEXTS = /** @type {const} */ (["sex", "condition", "fate", "envelope", "vial", "notes"]);
const SPENT = /** @type {const} */ ([...TAG_COLUMNS, "envelope", "vial"]);
const WITH_STATE = ["tag", "tag2", "pit"];

/** @param {Entry} outing a sample or a scan */
export const fishKind = (outing) => (outing.kind === "scans" ? "scanned-fish" : "fish");

/** @param {Entry} outing @param {string} species @param {string} rewardClass @returns {Draft} */
export const blankDraft = (outing, species, rewardClass) => ({
  species,
  ...{
    length_mm: "",
    weight_g: "",
    count: "",
    sex: "",
    condition: "",
    fate: outing.local.fate ?? "",
  },
  ...{ tag: "", tag2: "", pit: "", transmitter: "", reward_class: rewardClass },
  ...{ envelope: "", vial: "", notes: "", marks: null, known: null },
  units: unitSystem(),
});

/** @param {Draft} draft */
export const unitsOf = (draft) => UNITS[draft.units ?? "metric"];

/** A number as the crew sees it. @param {Draft} draft @param {typeof NUMBERS[number]} name */
export function textOf(draft, name) {
  const unit = unitsOf(draft)[name];
  if (!draft[name] || !unit) return draft[name];
  return draft.typed?.[name] ?? String(unit.shown(Number(draft[name])));
}

/** @param {Draft} draft @param {typeof NUMBERS[number]} name @param {string} stored @param {string} [typed] */
export function setNumber(draft, name, stored, typed) {
  draft[name] = stored;
  draft.typed = { ...draft.typed, [name]: typed };
}

/** @param {Entry} outing @param {Entry} entry */
export function draftOf(outing, entry) {
  const [fields, { local }] = [builtIn(entry), entry];
  const draft = blankDraft(
    outing,
    fields.species ?? outing.fields.species,
    local.reward_class ?? "",
  );
  for (const name of [...NUMBERS, ...TEXTS]) draft[name] = String(fields[name] ?? "");
  if (draft.count === "1" && draft.length_mm) draft.count = "";
  for (const column of TAG_COLUMNS)
    draft[column] = (fields.recapture ? local.new_tags : fields)?.[column] ?? "";
  if (fields.recapture) {
    draft.marks =
      structuredClone(local.marks) ?? tagsIn(fields).map((tag) => ({ ...tag, state: "readable" }));
  }
  Object.assign(draft, { mark_seen: fields.mark_seen ?? "", marking: local.marking ?? null });
  // A mark that its run gave follows a correction, as of its fate. Any other stays.
  if (markGiven(outing, draft) !== (fields.mark_given ?? null))
    draft.mark_given = fields.mark_given ?? "";
  return draft;
}

/** @param {Entry} outing @param {Draft} draft */
export function markGiven(outing, draft) {
  if (draft.mark_given !== undefined) return draft.mark_given || null;
  const run = draft.marking === undefined ? markingIn(outing.fields) : draft.marking;
  const mark_seen = markSeen(outing.fields, draft);
  return markFor(run, { ...draft, mark_seen, length_mm: numberIn(draft.length_mm) });
}

/** @param {Draft} draft */
export const isBlank = (draft) =>
  !(draft.marks || draft.marked || draft.mark_seen || draft.mark_given) &&
  Object.values(draft.own ?? {}).every((value) => value === null) &&
  [...NUMBERS, ...TAG_COLUMNS, ...TEXTS].every((name) => name === "fate" || !draft[name]);

/** @param {Draft} draft @returns {Tag[]} */
export const newTags = (draft) =>
  TAG_COLUMNS.filter((column) => draft[column]).map((column) => ({
    type: TAG_TYPES[column],
    code: draft[column],
    column,
  }));

/** @param {string} text */
export const numberIn = (text) => (text ? Number(text) : null);

/** @param {Entry} outing @param {Draft} draft @returns {Fields} */
export function fieldsOf(outing, draft) {
  const fields = {
    species: draft.species,
    ...Object.fromEntries(NUMBERS.map((name) => [name, numberIn(draft[name])])),
    ...Object.fromEntries(TEXTS.map((name) => [name, draft[name] || null])),
    count: numberIn(draft.count) ?? 1,
    length_type: draft.length_mm ? outing.local.length_type : null,
    mark_given: markGiven(outing, draft),
    mark_seen: markSeen(outing.fields, draft) || null,
    ...tagFields(draft),
  };
  const columns = setup.columns[fishKind(outing)];
  const ofKind = Object.entries(fields).filter(([name]) => name in columns);
  return { ...asStored(fishKind(outing), Object.fromEntries(ofKind)), ...draft.own };
}

/** @param {Draft} draft @param {Fields} fields */
export function refuseIfImpossible(draft, fields) {
  for (const name of NUMBERS) {
    const column = setup.columns.fish[name];
    const problem = draft[name] && impossible(column, Number(draft[name]), unitsOf(draft)[name]);
    if (problem) throw new Refusal(problem);
  }
  for (const field of ownFields("fish")) {
    // The office may have changed its limits since it was typed.
    const value = valueIn(field, draft.own ?? {});
    if (value !== null && problemWith(field, value)) throw new Refusal(problemWith(field, value));
  }
  if (valueOf({ kind: "fish", fields }, "mark_seen")?.length > LONGEST_MARK)
    throw new Refusal(`The marks seen have over ${LONGEST_MARK} letters. Put one in the notes.`);
  if (fields.count === 0) throw new Refusal("The count is 0. For a run with no fish, tap Finish.");
  if (fields.count > 1 && (draft.marks || newTags(draft).length || draft.envelope || draft.vial)) {
    throw new Refusal("A tag, an envelope or a vial belongs to one fish. Clear the count.");
  }
  if (fields.tag && fields.tag2 && tagKey(fields.tag) === tagKey(fields.tag2)) {
    throw new Refusal("The second tag has the same code as the first.");
  }
  if (draft.known && draft.marks?.every(({ state }) => !["readable", "cut"].includes(state))) {
    throw new Refusal("No tag of this fish is marked readable, so nothing says which fish it is.");
  }
}

/**
 * A recapture keeps each old tag's code and state in the column that its release had it in, which
 * retention relies on. New tags take the columns that are left.
 * @param {Draft} draft
 */
function tagFields(draft) {
  /** @type {Fields} */
  const fields = {
    recapture: Boolean(draft.marks),
    tag: null,
    tag2: null,
    pit: null,
    transmitter: null,
  };
  for (const column of WITH_STATE) fields[`${column}_state`] = null;
  const isNewRelease = !draft.marks && (draft.tag || draft.tag2);
  fields.reward_usd = isNewRelease
    ? (named("reward-classes", draft.reward_class)?.reward_usd ?? null)
    : null;
  if (!draft.marks)
    return {
      ...fields,
      ...Object.fromEntries(newTags(draft).map((tag) => [tag.column, tag.code])),
    };

  for (const { column, state } of draft.marks) {
    if (column && WITH_STATE.includes(column)) fields[`${column}_state`] = state || "unchecked";
  }
  const read = draft.marks.filter(({ state }) => state === "readable");
  // A tag that was cut off can still say which fish this is.
  const naming = read.length ? read : draft.marks.filter(({ state }) => state === "cut");
  const original = naming.filter(({ column, code }) => column && code);
  for (const { column, code } of original) fields[column ?? ""] = code;
  const gained = naming.filter(({ column }) => !column);
  for (const tag of [...gained, ...newTags(draft)]) {
    const free = TAG_COLUMNS.find((column) => TAG_TYPES[column] === tag.type && !fields[column]);
    if (free) fields[free] = tag.code;
    else fields.notes = [fields.notes ?? draft.notes, `Also carries ${tag.code}.`].join(" ").trim();
  }
  return fields;
}

/**
 * What the tablet keeps beside the record, to edit it and to offer the next tag.
 * @param {Draft} draft @param {{entry: Entry, opened: Draft} | null} editing
 */
export function localOf(draft, editing = null) {
  const changed = SPENT.filter((column) => draft[column] !== (editing?.opened[column] ?? ""));
  return {
    reward_class: draft.reward_class,
    marks: draft.marks,
    release: draft.marks && (draft.known?.events[0] ?? editing?.entry.local.release),
    new_tags: Object.fromEntries(newTags(draft).map((tag) => [tag.column, tag.code])),
    given: {
      ...(editing && givenTo(editing.entry)),
      ...Object.fromEntries(changed.map((column) => [column, draft[column]])),
    },
  };
}

/** The length group of a tally, unless its length was corrected since. @param {{fields: Fields, local?: Fields}} entry @returns {import("./tally.js").Group | null} */
export const groupOf = ({ fields, local }) =>
  local?.group && local.group.length_mm === fields.length_mm ? local.group : null;

/** @param {Fields} fields of a fish */
export function marksInWords(fields) {
  const [seen, given] = ["mark_seen", "mark_given"].map((name) =>
    valueOf({ kind: "fish", fields }, name),
  );
  const had = namesIn(seen).map((name) => (name === ANY_MARK ? "a mark" : name));
  return [seen && `had ${had.join(" and ")}`, given && `given ${given}`];
}

/** One line about a stored fish, without its species. @param {{fields: Fields, local?: Fields}} entry */
export const describe = ({ fields, local }, shownIn = units()) =>
  [
    (fields.count > 1 || !fields.length_mm) && `× ${fields.count ?? 1}`,
    fields.length_mm &&
      (groupOf({ fields, local })?.words ?? shownIn.length_mm.words(fields.length_mm)),
    ...marksInWords(fields),
    fields.weight_g && shownIn.weight_g.words(fields.weight_g),
    fields.sex,
    fields.recapture && "recapture",
    ...tagsIn(fields).map(({ code }) => code),
    fields.envelope && `envelope ${fields.envelope}`,
    fields.vial && `vial ${fields.vial}`,
    fields.fate !== "released" && fields.fate,
    ...ownFields("fish").map((field) => {
      const words = inWords(valueIn(field, fields));
      return words && [field.label, words, field.unit].filter(Boolean).join(" ");
    }),
  ]
    .filter(Boolean)
    .join(" · ");
