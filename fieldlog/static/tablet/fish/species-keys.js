// The species that are one tap away. Each keeps its place through a sample.

import { current, fishOf } from "../store/ledger.js";
import { markingIn } from "../store/marking.js";
import { passOf } from "../store/passes.js";
import { named } from "../store/pulled.js";
import { aimsOf, allSpecies, catchOf, likelySpecies } from "../store/species.js";
import { button } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { askSpecies } from "../ui/species-finder.js";
import { quotasFor } from "./protocol.js";

const FEWEST = 4;
const ROW_PX = 52;
/** What the rest of the fish screen needs. */
const OTHER_PX = { landscape: 480, portrait: 845 };
/** Tally and Other. */
const TOOLS = 2;

export class SpeciesPlaces {
  /** @type {string[]} */
  names = [];

  /** The aims come first, and the rest by name. @param {string} sampleId @param {number} room */
  constructor(sampleId, room) {
    this.sampleId = sampleId;
    this.room = room;
    const likely = likelySpecies(current(sampleId));
    const all = new Set([...likely, ...allSpecies().map(({ name }) => name)]);
    const names = [...all].slice(0, Math.min(room, Math.max(FEWEST, likely.length)));
    const aims = aimsOf(current(sampleId)).filter((name) => names.includes(name));
    this.names = [...new Set([...aims, ...names.sort((a, b) => a.localeCompare(b))])];
  }

  /** With no place free, it takes that of the one longest uncaught. @param {string} name */
  include(name) {
    if (this.names.includes(name)) return;
    if (this.names.length < this.room) return void this.names.push(name);
    const caught = fishOf(this.sampleId).map(({ fields }) => fields.species);
    const lastSeen = this.names.map((one) => caught.lastIndexOf(one));
    this.names[lastSeen.lastIndexOf(Math.min(...lastSeen))] = name;
  }

  followNames() {
    this.names = [...new Set(this.names.map((name) => named("species", name)?.name ?? name))];
  }
}

/** @param {string} sampleId @param {(name: string) => unknown} use */
export const otherSpecies = (sampleId, use) =>
  button(
    "Other…",
    () => askSpecies("Species", use, { first: likelySpecies(current(sampleId)) }),
    "other",
    { "aria-label": "Other species" },
  );

/** The species buttons of the fish screen, in as many rows as it has room for. */
export class SpeciesKeys {
  width = 0;
  columns = 0;
  /** @type {SpeciesPlaces | undefined} */
  places;

  /** @param {string} sampleId */
  constructor(sampleId) {
    this.sampleId = sampleId;
  }

  /** Only a turn of the tablet lays them out again, and not a keyboard that takes some height. */
  fitted() {
    if (this.places && this.width === innerWidth) return this.places;
    const isWide = innerWidth > innerHeight;
    const isPhone = innerWidth < 600 || innerHeight < 500;
    const spare = innerHeight - OTHER_PX[isWide ? "landscape" : "portrait"];
    const sample = current(this.sampleId);
    const bars = [quotasFor(sample).length, passOf(sample) > 1 || markingIn(sample.fields)];
    const rows = Math.floor(spare / ROW_PX) - bars.filter(Boolean).length;
    this.width = innerWidth;
    this.columns = isPhone ? 3 : isWide || innerWidth < 760 ? 5 : 6;
    const room = this.columns * Math.min(Math.max(rows, 2), 5) - TOOLS;
    return (this.places = new SpeciesPlaces(this.sampleId, room));
  }

  /** @param {string} chosen @param {(name: string) => unknown} choose @param {Child} tool @param {boolean} isBrief one row only */
  draw(chosen, choose, tool, isBrief = false) {
    const places = this.fitted();
    const counts = catchOf(fishOf(this.sampleId));
    for (const name of counts.keys()) if (places.names.length < places.room) places.include(name);
    places.include(chosen);
    const few = places.names.slice(0, this.columns - TOOLS);
    const names = !isBrief
      ? places.names
      : few.includes(chosen)
        ? few
        : [...few.slice(0, -1), chosen];
    const key = (/** @type {string} */ name) =>
      button(name, () => choose(name), "", {
        "aria-pressed": name === chosen,
        "aria-label": name,
        "data-caught": counts.get(name),
      });
    return h(
      `div.species.of-${this.columns}`,
      null,
      h("div", { role: "group", "aria-label": "Species" }, names.map(key)),
      otherSpecies(this.sampleId, choose),
      tool,
    );
  }
}
