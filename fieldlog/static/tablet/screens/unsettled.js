// What the server did not apply: a card for each record, with what the crew can do about it.

import { describe } from "../fish/draft.js";
import { setup } from "../setup.js";
import { disputesOver } from "../store/disputes.js";
import {
  assertion,
  entries,
  isSetAside,
  parentOf,
  record,
  takeUp,
  unsettled,
} from "../store/ledger.js";
import { sync } from "../store/sync.js";
import { button, counted, twoLines } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { restore } from "./remove.js";

/** @type {Record<string, [string, string]>} */
export const NOUNS = {
  samples: ["sample", "samples"],
  scans: ["scan", "scans"],
  creel: ["interview", "interviews"],
  "creel-visits": ["shift", "shifts"],
  sites: ["site", "sites"],
  fish: ["fish record", "fish records"],
  "scanned-fish": ["measured fish", "measured fish"],
};
const MOST_LISTED = 10;

/** @param {Entry} entry */
const nounOf = ({ kind }) => NOUNS[kind][0];

/** @param {Entry} entry */
function named(entry) {
  const { site, date, name } = (parentOf(entry) ?? entry).fields;
  const fish = entry.kind.endsWith("fish") && describe(entry.fields);
  const species = entry.kind !== "scans" && entry.fields.species;
  return [nounOf(entry), fish, species, name, site, date].filter(Boolean).join(" · ");
}

/** @param {Entry} entry @param {string} field */
const labelOf = ({ kind }, field) => setup.columns[kind]?.[field]?.label ?? field;

/** @param {Entry} entry @param {string} field @param {any} value */
function shown(entry, field, value) {
  if (field === "voided") return value ? "removed" : "kept";
  if (typeof value === "boolean") return value ? "yes" : "no";
  const choice = setup.columns[entry.kind]?.[field]?.choices?.find(([one]) => one === value);
  return choice?.[1] ?? ([value ?? []].flat().join(", ") || "blank");
}

/** @param {string} title @param {...Child} content */
const card = (title, ...content) => h("section.unsettled", null, h("h3", null, title), content);

/** @param {Child[]} lines */
const list = (lines) =>
  h(
    "ul",
    null,
    lines.slice(0, MOST_LISTED).map((line) => h("li", null, line)),
    lines.length > MOST_LISTED && h("li", null, `and ${lines.length - MOST_LISTED} more`),
  );

/** Sent as a change of its own, which ends the dispute at the office too. @param {Entry} entry @param {Problem} seen @param {Fields} fields */
const decide = (entry, seen, fields) => async () => {
  await record(assertion(entry.id, seen.version ?? entry.version, fields));
  sync();
};

/** @param {Entry} entry */
function conflictCard(entry) {
  const disputes = disputesOver(entry.id);
  const title = `Conflict: ${named(entry)}`;
  if (!disputes.length) return card(title, h("p", null, "Your choice goes with the next sync."));
  const who = (/** @type {Problem} */ { changed_by }) => changed_by ?? "The office";
  const stored = Object.fromEntries(disputes.map(({ field, stored }) => [field, stored]));
  if (entry.fields.voided && !("voided" in stored)) {
    return card(
      title,
      h("p", null, `${who(disputes[0])} voided this ${nounOf(entry)}, so these did not apply:`),
      list(
        disputes.map((one) => `${labelOf(entry, one.field)}: ${shown(entry, one.field, one.sent)}`),
      ),
      h(
        "div.row",
        null,
        button("Leave it void", decide(entry, disputes[0], stored)),
        button(`Restore the ${nounOf(entry)}`, decide(entry, disputes[0], { voided: false })),
      ),
    );
  }
  const choice = (/** @type {typeof disputes[number]} */ dispute) => {
    const { field, stored, sent } = dispute;
    const label = field === "voided" ? "Removal" : labelOf(entry, field);
    const [theirs, ours] = [stored, sent].map((value) => shown(entry, field, value));
    const option = (/** @type {string} */ verb, /** @type {any} */ value) =>
      button(
        twoLines(verb, shown(entry, field, value)),
        decide(entry, dispute, { [field]: value }),
      );
    const options = [option("Keep", stored), option("Use", sent)];
    const cause = field === "voided" ? "" : ` ${who(dispute)} changed it.`;
    return [
      h("p", null, `${label}: the server keeps ${theirs}; this tablet sent ${ours}.${cause}`),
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
    button(`Restore the ${nounOf(outing)}`, () => restore(outing), "go"),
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
      button("Let them go", () => takeUp(ids, false), "danger"),
      button(isVoid ? `Restore the ${nounOf(outing)} and send again` : "Send again", again),
    ),
  );
}

/** @param {Entry} entry @param {Unsettled[]} refused */
function refusedCard(entry, refused) {
  const lines = refused
    .flatMap(({ answer }) => answer.errors)
    .map(({ field, message }) => (field ? `${labelOf(entry, field)}: ${message}` : message));
  const isHeld = refused.every(({ answer }) => answer.status === "held");
  return card(
    `${isHeld ? "Held until its record arrives" : "Rejected"}: ${named(entry)}`,
    list([...new Set(lines)]),
    h("p", null, "The office sees this on its Review page."),
  );
}

/** What has one cause shares a card, as the fish of a void sample do. */
export function unsettledCards() {
  /** @type {Map<string, {cause: string, about: Entry, records: Set<Entry>, changes: Unsettled[]}>} */
  const groups = new Map();
  for (const one of unsettled.values()) {
    const entry = entries.get(one.change.id);
    if (!entry) continue;
    const parent = parentOf(entry);
    const isConflict = one.answer.status === "conflict";
    const [cause, about] = isSetAside(one)
      ? ["set aside", parent ?? entry]
      : parent?.fields.voided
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
