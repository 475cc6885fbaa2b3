// Hands an instrument's line to the screen in front, and keeps word of those that were not taken.

import { readLine, Refusal } from "../rules/codes.js";
import { beep } from "./signals.js";
import { act, stage } from "./stage.js";

/** It may have been a fish, so word of it outlasts the next reading. */
export const damagedLine = { isUnseen: false };
/** So too for whole lines that a screen refused. @type {Set<string>} */
export const refusedLines = new Set();

export const receiver = () => (stage.dialog?.read ? stage.dialog : stage.view);

/**
 * A line from a serial port. No person typed it, so it never answers a question such as the effort.
 * @param {string} raw @param {boolean} isWhole
 */
export const takeLine = (raw, isWhole) => act(() => handOver(raw, isWhole));

/** @param {string} raw @param {boolean} isWhole */
export async function handOver(raw, isWhole) {
  const [to, reading] = [receiver(), { ...readLine(raw), raw }];
  if (!isWhole && to?.readDamaged) return to.readDamaged(raw);
  if (!isWhole) {
    damagedLine.isUnseen = true;
    return beep(false);
  }
  try {
    if (!to?.read) throw new Refusal(`Not taken: this screen has no place for ${reading.text}.`);
    if (reading.type === "unclear" && raw.includes("\t") && !to.readDamaged)
      throw new Refusal(`Not taken: ${reading.text} is several values. Send one at a time.`);
    return await to.read(reading);
  } catch (error) {
    if (error instanceof Refusal) refusedLines.add(reading.text);
    throw error;
  }
}
