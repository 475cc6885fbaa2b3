// Wands and measuring boards act as keyboards: a quick line, then Enter or Tab. Keys take effect
// as they come, as a person's would. If the line then proves to be a device's, they are taken back
// and the reading goes to the screen, wherever the focus was.

import { readLine, Refusal } from "../rules/codes.js";
import { settings } from "../store/settings.js";
import { h } from "./dom.js";
import { beep } from "./signals.js";
import { act, stage } from "./stage.js";

const NEW_LINE_MS = 600;
const DEVICE_MS_PER_KEY = 60;

/** @type {{text: string, first: number, last: number, takeBack: () => void} | null} */
let line = null;
/** Whether keys came since the last tap. If not, Enter and Space belong to the focused button. */
let typing = false;
let lastReadingAt = -Infinity;
/** It may have been a fish, so word of it outlasts the next reading. */
export const damagedLine = { isUnseen: false };
/** So too for whole lines that a screen refused. @type {Set<string>} */
export const refusedLines = new Set();

const front = () => stage.dialog ?? stage.view;
const receiver = () => (stage.dialog?.read ? stage.dialog : stage.view);

/** @param {string} raw @returns {Reading} */
const readingOf = (raw) => ({ ...readLine(raw), raw });

/** @param {EventTarget | null} target */
const asField = (target) =>
  target instanceof HTMLInputElement && !target.matches(".cursor") ? target : null;

/** For an iPad that gives keys only to a field. It is not usual, as a field may raise a toolbar. */
export const cursorHolder = () =>
  settings.holds_cursor &&
  h("input.cursor", { inputmode: "none", autocomplete: "off", tabindex: -1, "aria-label": "Wand" });

export function holdCursor() {
  if (!settings.holds_cursor || asField(document.activeElement)) return;
  const holder = document.querySelector("input.cursor");
  if (holder instanceof HTMLElement) holder.focus({ preventScroll: true });
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const input = asField(event.target);
  if (line && event.timeStamp - line.last > NEW_LINE_MS) line = null;
  if (event.key === "Enter" || event.key === "Tab") {
    endLine(event, input);
  } else if (event.key === "Backspace") {
    line = null;
    if (!input) act(() => front()?.keys?.press(event.key));
  } else if (event.key?.length === 1 && (line || input || event.key !== " ")) {
    line ??= startLine(event.timeStamp, input);
    line.text += event.key;
    line.last = event.timeStamp;
    typing = true;
    if (input) return;
    event.preventDefault();
    act(() => front()?.keys?.press(event.key));
  }
}

/** @param {number} at @param {HTMLInputElement | null} input */
function startLine(at, input) {
  const before = input?.value ?? "";
  const started = { text: "", first: at, last: at, takeBack: () => {} };
  if (input) {
    started.takeBack = () => {
      input.value = before;
      input.dispatchEvent(new Event("input"));
    };
  } else {
    act(() => (started.takeBack = front()?.keys?.mark() ?? started.takeBack));
  }
  return started;
}

/** @param {KeyboardEvent} event @param {HTMLInputElement | null} input */
function endLine(event, input) {
  const ended = line;
  const wasTyping = typing;
  [line, typing] = [null, false];
  const reading = ended && readingOf(ended.text);
  const quick =
    ended &&
    ended.text.length > 1 &&
    (event.timeStamp - ended.first) / ended.text.length < DEVICE_MS_PER_KEY;
  // Words typed into a field are never a reading, however quick, unless the field asks for a code.
  const isWords = input && ["code", "unclear"].includes(reading?.type ?? "") && !front()?.keys;
  // The pad has no letters, so it would keep 34.5 of "34.5 cm", however slowly that came.
  const isBeyondPad =
    !input &&
    (reading?.unit || (reading?.type === "unclear" && /[a-z]|\d{10}/i.test(reading.text)));
  if (ended && reading && (reading.type === "pit" || isBeyondPad || (quick && !isWords))) {
    event.preventDefault();
    lastReadingAt = event.timeStamp;
    act(() => {
      // Quick digits in a dialog that asks for a number are its answer.
      const isAnswer = reading.type !== "pit" && !isBeyondPad;
      if (isAnswer && stage.dialog?.keys && !stage.dialog.read) return stage.dialog.keys.enter();
      if (isAnswer && !receiver()?.read) return;
      ended.takeBack();
      return receiver()?.read?.(reading);
    });
  } else if (event.timeStamp - lastReadingAt < NEW_LINE_MS / 4) {
    event.preventDefault(); // Some wands end a line twice, which must not press a button.
  } else if (
    event.key === "Enter" &&
    front()?.keys &&
    (wasTyping || !(event.target instanceof HTMLButtonElement))
  ) {
    event.preventDefault();
    act(() => front()?.keys?.enter());
  }
}

/**
 * A line from a serial port. No person typed it, so it never answers a question such as the effort.
 * @param {string} raw @param {boolean} isWhole
 */
export function takeLine(raw, isWhole) {
  const reading = readingOf(raw);
  act(async () => {
    const to = receiver();
    if (!isWhole && to?.readDamaged) return to.readDamaged(raw);
    if (!isWhole) {
      damagedLine.isUnseen = true;
      return beep(false);
    }
    try {
      if (!to?.read) throw new Refusal(`Not taken: this screen has no place for ${reading.text}.`);
      return await to.read(reading);
    } catch (error) {
      if (error instanceof Refusal) refusedLines.add(reading.text);
      throw error;
    }
  });
}

export function listenForDevices() {
  addEventListener("click", holdCursor);
  addEventListener("keydown", onKey, true);
  addEventListener("pointerdown", () => ([line, typing] = [null, false]), true);
}
