// One screen for every fish of a sample or a scan.

import { keepAwake } from "../device.js";
import { LONGEST_CODE, readLine, Refusal, storedPit } from "../rules/codes.js";
import { setup } from "../setup.js";
import { stockOf, whose } from "../store/known-fish.js";
import { live } from "../store/ledger.js";
import { targetsOf } from "../store/protocols.js";
import { named, pulled } from "../store/pulled.js";
import { button, choices, notice, picker, textField, twoLines } from "../ui/controls.js";
import { askName } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { namesOf } from "../ui/fields.js";
import { pad } from "../ui/pad.js";
import { closeDialog, openDialog, show } from "../ui/stage.js";
import { isBlank } from "./draft.js";
import { Hand } from "./hand.js";
import { quotasFor } from "./protocol.js";
import { askNumberOn, protocolPanel, takeKey } from "./protocol-panel.js";
import { recentFish } from "./recent.js";
import { otherCodes, recapturePanel, tagButtons } from "./tag-panel.js";
import { addTag, askIfNextFish, readTag } from "./tagging.js";

/**
 * @param {string} outingId
 * @param {{title: () => string, back: () => unknown, finish?: () => unknown, tools?: () => Child, notice: () => Child, onPit?: (code: string) => Promise<unknown>}} around
 */
export function showFish(outingId, { title, back, finish, tools, notice: above, onPit }) {
  const hand = new Hand(outingId);
  let usual = usualSpecies(hand.outing);
  const onBoat = hand.outing.kind === "samples";
  keepAwake();

  /** @param {string} text */
  async function readUnclear(text) {
    const isTag =
      onBoat && ((await whose({ type: "external", code: text })) || (await stockOf(text)));
    if (isTag) return read({ type: "code", text });
    const [number, ...others] = text.match(/\d+([.,]\d+)?/g) ?? [];
    const length = number && !others.length ? readLine(number) : null;
    /** @type {[string, Reading | null | false][]} */
    const meanings = [
      [`A length of ${length?.text}`, length?.type === "number" && length],
      ["A PIT code", { type: "pit", text }],
      ["An external tag", onBoat && { type: "code", text }],
    ];
    /** @type {[string, () => unknown][]} */
    const options = meanings.flatMap(([words, meant]) =>
      meant ? [[words, () => read(meant)]] : [],
    );
    hand.askAbout(text, "What was read?", [text], [...options, ["Nothing. Ignore it", () => {}]]);
  }

  /** @param {Reading} reading @returns {Promise<unknown>} */
  async function read({ type, text, unit }) {
    if (type === "number") return hand.measure(Number(text), unit);
    if (onBoat || type === "weight") hand.refuseIfWaiting();
    if (type === "weight") return hand.weigh(Number(text), unit);
    if (text.length > LONGEST_CODE || (type === "code" && !onBoat))
      throw new Refusal(`Not a PIT code or a length: ${text}`);
    if (type === "unclear") return readUnclear(text);
    if (type === "code") return readTag(hand, { type: "external", code: text });
    const code = storedPit(text);
    if (onBoat) return readTag(hand, { type, code });
    await onPit?.(code);
    hand.refuseIfWaiting();
    const known = await whose({ type, code });
    const use = () => Object.assign(hand.draft, { pit: code, known });
    const { draft } = hand;
    const isAnotherFish = draft.pit && draft.pit !== code && !isBlank({ ...draft, pit: "" });
    return isAnotherFish ? askIfNextFish(hand, code, use) : use();
  }

  function mark() {
    const { slot } = hand;
    const before = hand.draft[slot];
    return () => void (hand.draft[slot] = before);
  }

  function body() {
    hand.followRenamedSpecies();
    hand.followUndone();
    hand.keep();
    const { draft, wants } = hand;
    /** @param {"sex" | "condition" | "fate"} name */
    const choice = (name) => {
      const { label, choices: options = [] } = setup.columns.fish[name];
      return h(
        "div.named",
        null,
        h("span.label", null, label),
        choices(label, options, draft[name], (value) => (draft[name] = value), true),
      );
    };
    const more = button(
      draft.notes ? "Note…" : "More…",
      () => openMore(hand),
      draft.notes ? "more.set" : "more",
    );
    const entry = [
      onBoat && speciesRow(hand, usual),
      h(
        "div.row.slots",
        null,
        slot(hand, "length_mm", "Length mm"),
        slot(hand, "weight_g", "Weight g"),
        onBoat && slot(hand, "count", "Count"),
      ),
      recapturePanel(hand),
      otherCodes(hand),
      choice("sex"),
      h("div.row.tags", null, onBoat && tagButtons(hand), more),
      onBoat && h("div.handling", null, choice("condition"), choice("fate")),
    ];
    const save = button(hand.editing ? "Save change" : "Save", () => hand.save(), "go.save");
    return h(
      `div.fish-screen.${hand.editing ? "editing" : ""}.${draft.marks ? "recaptured" : ""}`,
      null,
      recentFish(hand),
      h("div.entry", null, entry),
      protocolPanel(hand, wants),
      pad(
        (key) => hand.press(key),
        quotasFor(hand.outing).length > 0 && takeKey(hand, wants),
        save,
      ),
    );
  }

  show({
    get title() {
      return title();
    },
    body,
    notice: () => [
      above(),
      hand.waitingInWords && notice("warn", hand.waitingInWords),
      hand.unanswered.length > 0 &&
        notice(
          "warn",
          `Read, but not taken: ${hand.unanswered.join("; ")}. Enter what belongs to a fish.`,
          button("Done", () => (hand.unanswered = [])),
        ),
    ],
    read,
    onNews() {
      usual = [...new Set(usual.map((name) => named("species", name)?.name ?? name))];
      hand.hearNews();
    },
    keys: { press: (key) => hand.press(key), mark, enter: () => hand.save() },
    back: () => hand.leave(back),
    tools: () => [tools?.(), finish && button("Finish", () => hand.leave(finish))],
  });
}

/** @param {Hand} hand @param {Hand["slot"]} name @param {string} label */
function slot(hand, name, label) {
  const empty = name === "count" && !hand.draft.count;
  return button(
    twoLines(label, empty ? "1" : hand.draft[name]),
    () => (hand.slot = name),
    `slot.${empty ? "implied" : ""}`,
    {
      "aria-pressed": hand.slot === name,
    },
  );
}

/** The protocol's targets, the program's own, the commonest on this tablet, then in the program. @param {Entry} outing */
function usualSpecies(outing) {
  /** @type {Map<string, number>} */
  const rows = new Map();
  for (const { fields } of live("fish").slice(-500))
    rows.set(fields.species, (rows.get(fields.species) ?? 0) + 1);
  const own = [...rows].sort((a, b) => b[1] - a[1]).map(([name]) => name);
  const { species, usual_species = [] } = pulled.program ?? {};
  const first = [...targetsOf(outing.fields), species, ...own, ...usual_species];
  return [...new Set([...first, ...namesOf("species", "species")])];
}

/** The buttons keep their places through a sample; a species from the list takes the last. @param {Hand} hand @param {string[]} usual */
function speciesRow(hand, usual) {
  const room = innerWidth < 600 ? 2 : 4;
  const { species } = hand.draft;
  if (!usual.slice(0, room).includes(species)) {
    if (usual.includes(species)) usual.splice(usual.indexOf(species), 1);
    usual.splice(room - 1, 0, species);
  }
  const choose = (/** @type {string} */ name) => (hand.draft.species = name);
  const all = () => [...targetsOf(hand.outing.fields), ...namesOf("species", "species")];
  return h(
    "div.with-more.species",
    null,
    choices(
      "Species",
      usual.slice(0, room).map((name) => [name, name]),
      species,
      choose,
    ),
    button("Other…", () => askName("Species", all(), choose), "", {
      "aria-label": "Other species",
    }),
  );
}

/** @param {Hand} hand */
function openMore(hand) {
  const { draft } = hand;
  openDialog({
    title: "More about this fish",
    body: () => [
      h(
        "div.form",
        null,
        hand.outing.kind === "samples" && [
          picker("PIT code", draft.pit || null, () => addTag(hand, "pit")),
          picker("Transmitter", draft.transmitter || null, () => addTag(hand, "transmitter")),
        ],
        picker("Envelope", draft.envelope || null, () => askNumberOn(hand, "envelope")),
        picker("Vial", draft.vial || null, () => askNumberOn(hand, "vial")),
      ),
      textField("Notes", draft.notes, (text) => (draft.notes = text), { maxlength: 2000 }),
      button("Done", closeDialog, "go"),
    ],
  });
}
