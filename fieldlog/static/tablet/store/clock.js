// The tablet's clock only dates the day's work. Nothing is ordered by it.

import { pulled } from "./pulled.js";
import { remember, settings } from "./settings.js";

const TOLERANCE_MS = 10 * 60_000;
const DAY_MS = 86_400_000;

/** @param {string} serverTime */
export const compareClock = (serverTime) =>
  remember({ clock: { server: Date.parse(serverTime), tablet: Date.now() } });

/** Blank while the clock seems right. */
export function clockWarning() {
  if (!settings.clock) return "";
  const ahead = settings.clock.tablet - settings.clock.server;
  const advice = "Set it right, and check the date of each record.";
  if (Math.abs(ahead) > TOLERANCE_MS) {
    const amount = duration(Math.abs(ahead));
    return `At the last sync this tablet's clock was ${amount} ${ahead > 0 ? "fast" : "slow"}. ${advice}`;
  }
  const wentBack = Date.now() < settings.clock.server - TOLERANCE_MS;
  if (wentBack) return `This tablet's clock has gone back since the last sync. ${advice}`;
  const since = Date.now() - settings.clock.server;
  return since > 60 * DAY_MS
    ? `By this tablet's clock the last sync was ${duration(since)} ago. Check its date.`
    : "";
}

/** @param {number} ms */
function duration(ms) {
  if (ms >= 2 * DAY_MS) return `${Math.round(ms / DAY_MS)} days`;
  return ms >= 2 * 3_600_000
    ? `${Math.round(ms / 3_600_000)} hours`
    : `${Math.round(ms / 60_000)} minutes`;
}

/** The tablet's time, put right if it was weeks out at the last sync and has not been set since. */
function now() {
  const { server = 0, tablet = 0 } = settings.clock ?? {};
  const stillOut = Math.abs(Date.now() - tablet) < Math.abs(Date.now() - server);
  return Date.now() + (Math.abs(server - tablet) > 30 * DAY_MS && stillOut ? server - tablet : 0);
}

/** @type {{zone?: string, format?: Intl.DateTimeFormat}} */
const formatter = {};

/** The date and time of day in the program's zone. */
export function localTime(at = now()) {
  const zone = pulled.program?.time_zone;
  if (!formatter.format || formatter.zone !== zone) {
    const two = /** @type {const} */ ("2-digit");
    const parts = { month: two, day: two, hour: two, minute: two };
    formatter.format = new Intl.DateTimeFormat("en", {
      timeZone: zone,
      year: "numeric",
      hourCycle: "h23",
      ...parts,
    });
    formatter.zone = zone;
  }
  const part = Object.fromEntries(
    formatter.format.formatToParts(at).map(({ type, value }) => [type, value]),
  );
  return { date: `${part.year}-${part.month}-${part.day}`, time: `${part.hour}:${part.minute}` };
}

/** The instant of a time like `2026-04-12T18:30` in the program's zone. @param {string} local */
export function instantAt(local) {
  const asUtc = Date.parse(`${local}Z`);
  const offsetAt = (/** @type {number} */ at) => {
    const { date, time } = localTime(at);
    return Date.parse(`${date}T${time}Z`) - at;
  };
  // Twice, as the clocks may change between the first guess and the instant.
  return asUtc - offsetAt(asUtc - offsetAt(asUtc));
}

/** This instant, unless the clock is in doubt or the work is of another day. @param {string} date */
export const instantOn = (date) =>
  date === localTime().date && !clockWarning() ? new Date().toISOString() : null;
