// The fish in hand, kept from key to key so that it outlasts the page. This is no record, so a
// browser that refuses to keep it stops nothing.

import { setup } from "../setup.js";
import { entries } from "./ledger.js";

/** @typedef {{draft: Draft, editing: unknown, nextId: string, waiting: string[]}} Held */

/** @param {string} outingId */
const keyOf = (outingId) => `fieldlog ${setup.program} in hand ${outingId}`;

/** @param {string} outingId @param {Held | null} held */
export function hold(outingId, held) {
  try {
    if (held) localStorage.setItem(keyOf(outingId), JSON.stringify(held));
    else localStorage.removeItem(keyOf(outingId));
  } catch {
    // The fish is still on the screen.
  }
}

/** Not one that was saved just as the page went. @param {string} outingId @returns {Partial<Held> | null} */
export function heldIn(outingId) {
  try {
    const held = JSON.parse(localStorage.getItem(keyOf(outingId)) ?? "null");
    if (!held || !entries.has(held.nextId)) return held;
    return held.waiting?.length ? { waiting: held.waiting } : null;
  } catch {
    return null;
  }
}
