// What the server did not apply: a card for each record, with what the crew can do about it.

import { describe } from "../fish/draft.js";
import { columnOf } from "../rules/own-fields.js";
import { PLACE } from "../rules/places.js";
import { setup } from "../setup.js";
import { disputesOver, toCheck } from "../store/disputes.js";
import {
  assertion,
  entries,
  isSetAside,
  parentOf,
  queue,
  record,
  takeUp,
} from "../store/ledger.js";
import { placeName } from "../store/places.js";
import { builtInName, ownFields, units } from "../store/pulled.js";
import { sync } from "../store/sync.js";
import { button, counted, datesWhole, twoLines } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { once } from "../ui/stage.js";
import { restore } from "./remove.js";

/** @type {Record<string, [string, string]>} */
export const NOUNS = {
  samples: ["sample", "samples"],
  scans: ["scan", "scans"],
  creel: ["interview", "interviews"],
  "creel-visits": ["shift", "shifts"],
  waterbodies: ["water", "waters"],
  sites: ["site", "sites"],
  fish: ["fish record", "fish records"],
  "scanned-fish": ["measured fish", "measured fish"],
};
const MOST_LISTED = 10;

/** @param {Entry} entry */
const nounOf = ({ kind }) => NOUNS[kind][0];

/** @param {Entry} entry */
function named(entry) {
  const { fields } = parentOf(entry) ?? entry;
  const fish = entry.kind.endsWith("fish") && describe(entry);
  const species = entry.kind !== "scans" && entry.fields.species;
  return [nounOf(entry), fish, species, fields.name, placeName(fields), fields.date]
    .filter(Boolean)
    .join(" · ");
}

/** @param {Entry} entry @param {string} field */
function labelOf({ kind }, field) {
  const own = ownFields(kind).find(({ name, former_names }) =>
    [name, ...former_names].includes(field),
  );
  if (own) return columnOf(own).label;
  const column = setup.columns[kind][builtInName(kind, field)] ?? { label: field };
  return units()[field]?.label(column) ?? column.label;
}

/** @param {Entry} entry @param {string} field @param {any} value */
function shown(entry, field, value) {
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value === "number" && field in setup.columns[entry.kind])
    return String(units()[field]?.shown(value) ?? value);
  const choice = setup.columns[entry.kind]?.[field]?.choices?.find(([one]) => one === value);
  return choice?.[1] ?? ([value ?? []].flat().join(", ") || "blank");
}

/** @param {Entry} entry @param {string} field @param {any} value */
const stated = (entry, field, value) =>
  field === "voided"
    ? `You ${value ? "removed it" : "put it back"}`
    : `${labelOf(entry, field)}: ${shown(entry, field, value)}`;

/** @param {string} title @param {...Child} content */
const card = (title, ...content) =>
  h("section.unsettled", null, h("h3", null, datesWhole(title)), content);

/** It takes its card away, and the next moves up. @type {typeof button} */
const decision = (label, action, classes) => button(label, once(action), classes);

/** @param {string[]} lines */
const list = (lines) =>
  h(
    "ul",
    null,
    lines.slice(0, MOST_LISTED).map((line) => h("li", null, datesWhole(line))),
    lines.length > MOST_LISTED && h("li", null, `and ${lines.length - MOST_LISTED} more`),
  );

/** Sent as a change of its own, which ends the dispute at the office too. @param {Entry} entry @param {Problem} seen @param {Fields} fields */
const decide = (entry, seen, fields) => async () => {
  // Agreeing to the office's voiding is no undo, so it gives no tag back.
  const local = fields.voided && seen.stored ? { removed: false } : {};
  await record(assertion(entry.id, seen.version ?? entry.version, fields, local));
  sync();
};

/** @param {Problem} dispute */
const who = ({ changed_by }) => changed_by ?? "The office";

/** @param {Entry} entry @param {Problem} dispute */
function removalChoice(entry, dispute) {
  const noun = nounOf(entry);
  const changes = (dispute.changed ?? []).map((field) => stated(entry, field, entry.fields[field]));
  const cause =
    dispute.others_work ??
    `${who(dispute)} changed it meanwhile${changes.length ? ` (${changes.join("; ")})` : ""}.`;
  const voided = `it is void. ${who(dispute)} voided it.`;
  const [words, asItIs, asSent] = dispute.sent
    ? [`You removed this ${noun}, but it still counts. ${cause}`, "Keep it", "Remove it"]
    : [`You put this ${noun} back, but ${voided}`, "Leave it void", "Restore it"];
  return [
    h("p", null, words),
    h(
      "div.row",
      { role: "group", "aria-label": "Removal" },
      decision(asItIs, decide(entry, dispute, { voided: dispute.stored })),
      decision(asSent, decide(entry, dispute, { voided: dispute.sent })),
    ),
  ];
}

/** @param {Entry} entry */
function conflictCard(entry) {
  const disputes = disputesOver(entry.id);
  const title = `Conflict: ${named(entry)}`;
  if (!disputes.length) return card(title, h("p", null, "Your choice goes with the next sync."));
  const stored = Object.fromEntries(disputes.map(({ field, stored }) => [field, stored]));
  if (entry.fields.voided && !("voided" in stored)) {
    return card(
      title,
      h("p", null, `${who(disputes[0])} voided this ${nounOf(entry)}, so these did not apply:`),
      list(disputes.map((one) => stated(entry, one.field, one.sent))),
      h(
        "div.row",
        null,
        decision("Leave it void", decide(entry, disputes[0], stored)),
        decision(`Restore the ${nounOf(entry)}`, decide(entry, disputes[0], { voided: false })),
      ),
    );
  }
  const choice = (/** @type {typeof disputes[number]} */ dispute) => {
    const { field } = dispute;
    if (field === "voided") return removalChoice(entry, dispute);
    // A site and its water are one choice.
    const isPlace = PLACE.includes(field);
    const together = isPlace ? disputes.filter((one) => PLACE.includes(one.field)) : [dispute];
    if (dispute !== together[0]) return null;
    const label = labelOf(entry, isPlace ? "site" : field);
    const side = (/** @type {string} */ verb, /** @type {"stored" | "sent"} */ whose) => {
      const fields = Object.fromEntries(together.map((one) => [one.field, one[whose]]));
      const value = isPlace ? placeName({ ...entry.fields, ...fields }) : fields[field];
      const words = shown(entry, field, value);
      return { words, option: decision(twoLines(verb, words), decide(entry, dispute, fields)) };
    };
    const sides = [side("Keep", "stored"), side("Use", "sent")];
    const [[theirs, ours], options] = [
      sides.map((one) => one.words),
      sides.map((one) => one.option),
    ];
    const cause = `${who(dispute)} changed it.`;
    return [
      h("p", null, `${label}: the server keeps ${theirs}; this tablet sent ${ours}. ${cause}`),
      h("div.row", { role: "group", "aria-label": label }, options),
    ];
  };
  return card(title, disputes.map(choice));
}

/** @param {Entry} outing @param {Entry[]} waiting */
const voidCard = (outing, waiting) =>
  card(
    `Void: ${named(outing)}`,
    h("p", null, `This ${nounOf(outing)} is void. What you sent waits until it is restored:`),
    list(waiting.map(named)),
    outing.fields.voided
      ? decision(`Restore the ${nounOf(outing)}`, () => restore(outing), "go")
      : h("p", null, h("b", null, "You restored it. That goes with the next sync.")),
  );

/** @param {Entry} outing @param {Entry[]} aside */
function setAsideCard(outing, aside) {
  const ids = aside.map(({ id }) => id);
  const isVoid = outing.fields.voided && !ids.includes(outing.id);
  const again = async () => {
    await takeUp(ids, true);
    return isVoid ? restore(outing) : void sync();
  };
  return card(
    `Set aside: ${counted(aside.length, "record")}`,
    h("p", null, "The office set these aside, so they are in none of its lists or estimates:"),
    list(aside.map(named)),
    h(
      "div.row",
      null,
      decision("Let them go", () => takeUp(ids, false), "danger"),
      decision(isVoid ? `Restore the ${nounOf(outing)} and send again` : "Send again", again),
    ),
  );
}

/** @param {Entry} entry @param {Unsettled[]} refused */
function refusedCard(entry, refused) {
  const lines = refused
    .flatMap(({ answer }) => answer.errors)
    .map(({ field, message }) => (field ? `${labelOf(entry, field)}: ${message}` : message));
  // A new record is named in the title. What an edit held is no longer in its record.
  const edits = refused.filter(({ change }) => change.base_version !== null);
  const sent = Object.entries(Object.assign({}, ...edits.map(({ change }) => change.fields)));
  const isHeld = refused.every(({ answer }) => answer.status === "held");
  return card(
    `${isHeld ? "Held until its record arrives" : "Rejected"}: ${named(entry)}`,
    list([...new Set(lines)]),
    sent.length > 0 && [
      h("p", null, "So this did not apply:"),
      list(sent.map(([field, value]) => stated(entry, field, value))),
    ],
    h("p", null, "The office sees this on its Review page."),
  );
}

/** What has one cause shares a card, as the fish of a void sample do. */
export function unsettledCards() {
  /** @type {Map<string, {cause: string, about: Entry, records: Set<Entry>, changes: Unsettled[]}>} */
  const groups = new Map();
  const restoring = new Set(
    [...queue.values()].flatMap(({ change }) => (change.fields.voided === false ? change.id : [])),
  );
  for (const one of toCheck()) {
    const entry = entries.get(one.change.id);
    if (!entry) continue;
    const parent = parentOf(entry);
    const isConflict = one.answer.status === "conflict";
    const [cause, about] = isSetAside(one)
      ? ["set aside", parent ?? entry]
      : parent && (parent.fields.voided || restoring.has(parent.id))
        ? ["void", parent]
        : [isConflict ? "conflict" : "refused", entry];
    const key = `${cause} ${about.id}`;
    const group = groups.get(key) ?? { cause, about, records: new Set(), changes: [] };
    group.records.add(entry);
    group.changes.push(one);
    groups.set(key, group);
  }
  return [...groups.values()].map(({ cause, about, records, changes }) => {
    if (cause === "set aside") return setAsideCard(about, [...records]);
    if (cause === "void") return voidCard(about, [...records]);
    return cause === "conflict" ? conflictCard(about) : refusedCard(about, changes);
  });
}
