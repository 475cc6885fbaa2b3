// The removal estimate, as analysis/estimators/removal/depletion.py works it out.

const LEAST_PROBABILITY = 0.2;
const PRECISION_WANTED = 0.25;
/** An interval this narrow is enough, however few the fish. */
const NARROW_FISH = 4;
/** Times the catch. An interval that reaches it has no upper limit. */
const FARTHEST = 1000;
const TIE = 1e-12;
const DROP_FOR_95 = 1.959964 ** 2 / 2;
/** With fewer of it caught, a species does not keep a crew in the stream. */
export const FEWEST_TO_GO_BY = 10;

/**
 * @typedef {{abundance: number, probability: number, lower: number, upper: number | null, precision: number | null}} Estimate
 * @typedef {{caught: number, estimate: Estimate | null, need: string}} Depletion `need` is why another pass is needed, or blank.
 */

/** The least whole number from `low` at which something holds and goes on to; else `high`. @param {(n: number) => boolean} holds @param {number} low @param {number} high */
function first(holds, low, high) {
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    if (holds(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** By Stirling's series, from where it is exact to a double. @param {number} x @returns {number} */
function logGamma(x) {
  if (x < 20) return logGamma(x + 1) - Math.log(x);
  const rest = 1 / (12 * x) - 1 / (360 * x ** 3) + 1 / (1260 * x ** 5) - 1 / (1680 * x ** 7);
  return (x - 0.5) * Math.log(x) - x + Math.log(2 * Math.PI) / 2 + rest;
}

/** Carle and Strub (1978). `before` sums the fish removed before each pass. @param {number} total @param {number} before @param {number} k */
function carleStrub(total, before, k) {
  const isPastPeak = (/** @type {number} */ n) => {
    const chances = k * n - before;
    let ratio = (n + 1) / (n - total + 1);
    for (let later = 0; later < k; later++)
      ratio *= (chances - total + 1 + later) / (chances + 2 + later);
    return ratio < 1 - TIE;
  };
  return first(isPastPeak, total, FARTHEST * total);
}

/** To the nearest whole fish. @param {number} total @param {number} before @param {number} k */
function profileLimits(total, before, k) {
  const likelihood = (/** @type {number} */ n) => {
    const chances = k * n - before;
    const part = (/** @type {number} */ some) => some && some * Math.log(some / chances);
    return logGamma(n + 1) - logGamma(n - total + 1) + part(total) + part(chances - total);
  };
  const farthest = FARTHEST * total;
  const peak = first((n) => likelihood(n + 1) <= likelihood(n), total, farthest);
  const cut = likelihood(peak) - DROP_FOR_95;
  const upper = first((n) => likelihood(n + 0.5) < cut, peak, farthest);
  return {
    lower: first((n) => likelihood(n + 0.5) >= cut, total, peak),
    upper: upper < farthest ? upper : null,
  };
}

/** @param {Estimate} estimate */
function needOf({ abundance, probability, lower, upper }) {
  if (probability < LEAST_PROBABILITY) return "each pass takes too few";
  const wanted = Math.max(2 * PRECISION_WANTED * abundance, NARROW_FISH);
  return upper === null || upper - lower > wanted ? "too imprecise" : "";
}

/** @param {number[]} catches of one species, by pass @returns {Depletion} */
export function deplete(catches) {
  const k = catches.length;
  const caught = catches.reduce((sum, one) => sum + one, 0);
  const before = catches.reduce((sum, one, index) => sum + (k - 1 - index) * one, 0);
  if (k < 2) return { caught, estimate: null, need: "it takes two passes" };
  if (!caught) return { caught, estimate: null, need: "" };
  if (2 * before <= (k - 1) * caught)
    return { caught, estimate: null, need: "catches do not fall" };
  const abundance = carleStrub(caught, before, k);
  const limits = profileLimits(caught, before, k);
  const lower = Math.min(limits.lower, abundance);
  const upper = limits.upper && Math.max(limits.upper, abundance);
  const precision = upper && (upper - lower) / 2 / abundance;
  const probability = caught / (k * abundance - before);
  const estimate = { abundance, probability, lower, upper, precision };
  return { caught, estimate, need: needOf(estimate) };
}

/** @template {{caught: number}} Row @param {Row[]} rows */
export const common = (rows) => rows.filter(({ caught }) => caught >= FEWEST_TO_GO_BY);

/**
 * The species that the advice goes by: those aimed at, else the program's if common, else the common ones.
 * @template {{species: string, caught: number}} Row
 * @param {Row[]} rows @param {string[]} aims @param {string} programs
 */
export function decisive(rows, aims, programs) {
  const aimed = rows.filter(({ species }) => aims.includes(species));
  const own = common(rows).filter(({ species }) => species === programs);
  const choices = [common(aimed), aimed.filter(({ caught }) => caught), aimed, own, common(rows)];
  return choices.find(({ length }) => length) ?? [];
}
