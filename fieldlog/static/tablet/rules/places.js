// A place is a site's name with its water's, since most agencies number every lake's sites from 1.

import { nameKey } from "./codes.js";

export const PLACE = ["waterbody", "site"];

/** @param {Fields} site @returns {Place} */
export const placeOf = ({ name, waterbody }) => ({ site: name, waterbody: waterbody ?? null });

/** The same for two records that are at one place. @param {Fields} fields */
export const placeKey = (fields) => PLACE.map((name) => nameKey(fields[name] ?? "")).join("\n");

/** @param {Fields} site */
export const siteKey = (site) => placeKey(placeOf(site));
