// One screen for every fish of a sample or a scan.

import { keepAwake } from "../device.js";
import { LONGEST_CODE, readLine, Refusal, storedPit } from "../rules/codes.js";
import { BOARD_UNITS } from "../rules/units.js";
import { setup } from "../setup.js";
import { stockOf, whose } from "../store/known-fish.js";
import { live } from "../store/ledger.js";
import { unitSystem } from "../store/pulled.js";
import { remember, settings } from "../store/settings.js";
import { button, choices, notice, picker, textField, twoLines } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { pad } from "../ui/pad.js";
import { actQuietly, closeDialog, openDialog, show } from "../ui/stage.js";
import { isBlank, textOf } from "./draft.js";
import { Hand } from "./hand.js";
import { markedButton, markingPicker, markPickers, marksOn, whichMark } from "./marks.js";
import { quotasFor } from "./protocol.js";
import { askNumberOn, protocolPanel, takeKey } from "./protocol-panel.js";
import { recentFish } from "./recent.js";
import { SpeciesKeys } from "./species-keys.js";
import { otherCodes, recapturePanel, tagButtons } from "./tag-panel.js";
import { addTag, askIfNextFish, readTag } from "./tagging.js";
import { TallyScreen } from "./tally-screen.js";

const MOST_LIKELY_INCHES = 60;

/** Makes an action wait until the fish in hand is saved or dropped. @typedef {(go: () => unknown) => () => unknown} Leave */

/**
 * @param {string} outingId
 * @param {{title: () => string, back: () => unknown, finish?: () => unknown, tools?: (leave: Leave) => Child, notice: (leave: Leave) => Child, onPit?: (code: string) => Promise<unknown>}} around
 */
export function showFish(outingId, { title, back, finish, tools, notice: above, onPit }) {
  const hand = new Hand(outingId);
  const species = new SpeciesKeys(outingId);
  const tally = new TallyScreen(hand, species);
  const onBoat = hand.outing.kind === "samples";
  /** @type {Leave} */
  const leave = (go) => () => hand.leave(go);
  keepAwake();
  // Fish from before there was a choice were typed in millimetres.
  if (!settings.known_units)
    actQuietly(() => remember({ known_units: live("fish").length ? "metric" : unitSystem() }));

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
    tally.close();
    if (type === "number") {
      const isInDoubt = !unit && !settings.board_unit && Number(text) < MOST_LIKELY_INCHES;
      return isInDoubt && unitSystem() === "us"
        ? askBoardUnit(text)
        : hand.measure(Number(text), unit);
    }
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

  /** Inches and centimetres are as likely as a fish this small, so the crew is asked once. @param {string} text */
  function askBoardUnit(text) {
    const use = (/** @type {string} */ board_unit) => () =>
      remember({ board_unit }).then(() => hand.measure(Number(text)));
    hand.askAbout(
      text,
      "What does the board send?",
      [`It sent ${text}, with no unit.`],
      BOARD_UNITS.map(([unit, words]) => [words, use(unit)]),
    );
  }

  function body() {
    hand.followRenamedSpecies();
    hand.followUndone();
    hand.followUnits();
    hand.keep();
    if (tally.isOpen) return tally.draw();
    const { draft, wants } = hand;
    const sample = hand.outing.fields;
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
    const own = hand.own.pickers();
    const showsMarks =
      marksOn(sample, draft).others ||
      (hand.editing && (draft.marking || draft.mark_given || hand.editing.opened.mark_seen));
    const entry = [
      onBoat &&
        species.draw(
          draft.species,
          (name) => (hand.draft.species = name),
          button("Tally", () => hand.leave(() => tally.open()), "to-tally"),
          Boolean(draft.marks),
        ),
      h(
        "div.row.slots",
        null,
        slot(hand, "length_mm", `Length ${hand.units.length_mm.name}`),
        slot(hand, "weight_g", `Weight ${hand.units.weight_g.name}`),
        onBoat && slot(hand, "count", "Count"),
      ),
      own.length > 0 && h("div.own", null, own),
      showsMarks ? h("div.own", null, markPickers(hand)) : null,
      recapturePanel(hand),
      otherCodes(hand),
      onBoat
        ? h("div.with-marked", null, choice("sex"), markedButton(sample, draft))
        : choice("sex"),
      onBoat && whichMark(sample, draft),
      h("div.row.tags", null, onBoat && tagButtons(hand), more),
      onBoat && h("div.handling", null, choice("condition"), choice("fate")),
    ];
    const save = button(hand.editing ? "Save change" : "Save", () => hand.save(), "go.save");
    return h(
      `div.fish-screen.${hand.editing ? "editing" : ""}.${draft.marks ? "recaptured" : ""}`,
      null,
      recentFish(hand, (row) => tally.takeBack(row)),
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
      above(leave),
      unitsNotice(hand),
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
      species.places?.followNames();
      tally.places?.followNames();
      hand.hearNews();
    },
    keys: {
      press(key) {
        tally.close();
        hand.press(key);
      },
      mark: () => hand.mark(),
      enter: () => tally.isOpen || hand.save(),
    },
    back: () => (tally.isOpen ? tally.close() : hand.leave(back)),
    tools: () => [tools?.(leave), finish && button("Finish", leave(finish))],
  });
}

/** From the first fish in other units, until the crew has seen it. @param {Hand} hand */
function unitsNotice({ draft }) {
  const now = unitSystem();
  if (draft.units !== now || (settings.known_units ?? now) === now) return null;
  const words = now === "us" ? "inches and pounds" : "millimetres and grams";
  return notice(
    "warn",
    `The office changed the units. Type ${words} from now on.`,
    button("OK", () => remember({ known_units: now })),
  );
}

/** @param {Hand} hand @param {Hand["slot"]} name @param {string} label */
function slot(hand, name, label) {
  const empty = name === "count" && !hand.draft.count;
  const text = empty ? "1" : textOf(hand.draft, name);
  return button(
    twoLines(label, text),
    () => (hand.slot = name),
    `slot.${empty ? "implied" : ""}.${text.length > 4 ? "long" : ""}`,
    {
      "aria-pressed": hand.slot === name,
    },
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
        hand.outing.kind === "samples" && [markPickers(hand), markingPicker(hand.outing.fields)],
      ),
      textField("Notes", draft.notes, (text) => (draft.notes = text), { maxlength: 2000 }),
      button("Done", closeDialog, "go"),
    ],
  });
}
