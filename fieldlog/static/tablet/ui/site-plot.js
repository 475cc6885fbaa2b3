// The nearest sites around the boat, with north up. It needs no map and no signal.

import { distanceText, outerRingKm } from "../rules/places.js";
import { h } from "./dom.js";

const MOST_PLOTTED = 8;
/** A site this many times farther than the third nearest would crowd the others into the middle. */
const TOO_FAR = 5;
const [WIDTH, HEIGHT, RADIUS] = [360, 250, 104];
const [LETTER, LINE, LONGEST_NAME] = [10.5, 16, 14];
const [INK, EDGE, DEEP] = ["#0a1216", "#4a5a63", "#06384b"];

/** @typedef {{x: number, y: number, width: number}} Box its left edge and its middle */

/** @param {string} tag @param {Fields} attributes @param {...(Node | string)} children */
function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** @param {string} words @param {number} x @param {number} y */
const text = (words, x, y, anchor = "start") =>
  shape("text", { x, y: y + 5, fill: INK, "text-anchor": anchor }, words);

/** @param {Box} a @param {Box} b */
const overlap = (a, b) => a.x < b.x + b.width && b.x < a.x + a.width && Math.abs(a.y - b.y) < LINE;

/** The nearest are named first, each where it covers nothing. @param {Fields[]} dots */
function names(dots) {
  const marks = [...dots, { x: 0, y: 0 }, { x: 0, y: -RADIUS - 12 }];
  const taken = marks.map(({ x, y }) => ({ x: x - 7, y, width: 14 }));
  return dots.flatMap(({ name, x, y }) => {
    const room = Math.min(LONGEST_NAME, Math.floor((WIDTH / 2 - Math.abs(x) - 10) / LETTER));
    const words = name.length > room ? `${name.slice(0, room - 1)}…` : name;
    const width = words.length * LETTER;
    const sides = [
      { x: x + 9, y, width, anchor: "start", at: x + 9 },
      { x: x - 9 - width, y, width, anchor: "end", at: x - 9 },
      ...[LINE + 1, -LINE - 1].map((down) => {
        return { x: x - width / 2, y: y + down, width, anchor: "middle", at: x };
      }),
    ];
    const free = sides.find(
      (box) =>
        Math.max(-box.x, box.x + width) < WIDTH / 2 && !taken.some((other) => overlap(box, other)),
    );
    if (!free) return [];
    taken.push(free);
    return text(words, free.at, free.y, free.anchor);
  });
}

/** @param {Fields[]} sites nearest first, with `km` and `degrees` @param {boolean} inMiles */
export function sitePlot(sites, inMiles) {
  const placed = sites.filter(({ km }) => km !== null);
  if (!placed.length) return null;
  const reach = TOO_FAR * Math.max(placed[Math.min(2, placed.length - 1)].km, 0.1);
  const near = placed.slice(0, MOST_PLOTTED).filter(({ km }) => km <= reach);
  const ring = outerRingKm(near[near.length - 1].km, inMiles);
  const dots = near.map(({ name, km, degrees }) => {
    const [far, angle] = [(RADIUS * km) / ring, (degrees * Math.PI) / 180];
    return { name, x: Math.round(far * Math.sin(angle)), y: Math.round(-far * Math.cos(angle)) };
  });
  const which = near.length < placed.length ? `The nearest ${near.length} of ${placed.length}. ` : "";
  const about = `${which}You are at the cross. True north is up. Outer ring: ${distanceText(ring, inMiles)}.`;
  const plot = shape(
    "svg",
    {
      viewBox: `${-WIDTH / 2} ${-HEIGHT / 2} ${WIDTH} ${HEIGHT}`,
      width: "100%",
      height: HEIGHT,
      "font-size": 15,
      "font-weight": 700,
      role: "img",
      "aria-label": "The sites around you. The list gives each one's distance and bearing.",
    },
    ...[RADIUS, RADIUS / 2].map((r) =>
      shape("circle", { r, fill: "none", stroke: EDGE, "stroke-dasharray": "2 4" }),
    ),
    text("N", 0, -RADIUS - 12, "middle"),
    ...dots.map(({ x, y }) => shape("circle", { class: "site", cx: x, cy: y, r: 6, fill: DEEP })),
    shape("path", { d: "M-10 0H10M0-10V10", stroke: "#8f160c", "stroke-width": 3 }),
    ...names(dots),
  );
  // `patch` does not look inside a drawing, so a new key makes it take the new one.
  return h("div.plot", { "data-key": JSON.stringify(dots) }, plot, h("small", null, about));
}
