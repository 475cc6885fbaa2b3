// A place is a site's name with its water's, since most agencies number every lake's sites from 1.
// How far off it is, and which way, come from its position.

import { nameKey } from "./codes.js";

export const PLACE = ["waterbody", "site"];

const EARTH_RADIUS_KM = 6371;
const MILE_KM = 1.609344;
const POINTS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"];

/** @param {Fields} site @returns {Place} */
export const placeOf = ({ name, waterbody }) => ({ site: name, waterbody: waterbody ?? null });

/** The same for two records that are at one place. @param {Fields} fields */
export const placeKey = (fields) => PLACE.map((name) => nameKey(fields[name] ?? "")).join("\n");

/** @param {Fields} site */
export const siteKey = (site) => placeKey(placeOf(site));

/** @param {number} degrees */
const radians = (degrees) => (degrees * Math.PI) / 180;

/** By the haversine formula. @param {Fields} from @param {Fields} to */
export function kilometres(from, to) {
  const haversine = (/** @type {number} */ degrees) => Math.sin(radians(degrees) / 2) ** 2;
  const across = Math.cos(radians(from.latitude)) * Math.cos(radians(to.latitude));
  const share =
    haversine(to.latitude - from.latitude) + across * haversine(to.longitude - from.longitude);
  return 2 * EARTH_RADIUS_KM * Math.asin(Math.sqrt(share));
}

/** The course to set out on, clockwise from true north. @param {Fields} from @param {Fields} to */
export function bearing(from, to) {
  const [start, end] = [radians(from.latitude), radians(to.latitude)];
  const east = radians(to.longitude - from.longitude);
  const north = Math.cos(start) * Math.sin(end) - Math.sin(start) * Math.cos(end) * Math.cos(east);
  return ((Math.atan2(Math.sin(east) * Math.cos(end), north) * 180) / Math.PI + 360) % 360;
}

/** @param {number} degrees */
export const bearingText = (degrees) =>
  `${POINTS[Math.round(degrees / 45) % 8]} ${String(Math.round(degrees) % 360).padStart(3, "0")}°`;

/** @param {number} km @param {boolean} inMiles */
export function distanceText(km, inMiles) {
  if (!inMiles) return km < 1 ? `${Math.round(km * 100) * 10} m` : `${km.toFixed(1)} km`;
  const miles = km / MILE_KM;
  return miles < 0.195 ? `${Math.round(miles * 528) * 10} ft` : `${miles.toFixed(1)} mi`;
}

/** The least round distance that holds this one. @param {number} km @param {boolean} inMiles */
export function outerRingKm(km, inMiles) {
  const per = inMiles ? MILE_KM : 1;
  const far = Math.max(km / per, 0.1);
  const power = 10 ** Math.floor(Math.log10(far));
  return per * power * ([1, 1.5, 2, 3, 4, 6, 8].find((step) => step * power >= far) ?? 10);
}
