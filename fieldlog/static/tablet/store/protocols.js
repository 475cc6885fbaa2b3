// A sample's protocol, as the program last told of it.

import { effortRule } from "../rules/effort.js";
import { named, nameOf } from "./pulled.js";

/** @param {Fields} sample its fields */
export const protocolOf = ({ protocol }) => (protocol ? named("protocols", protocol) : undefined);

/** @param {Fields} sample */
export const effortRuleOf = (sample) => effortRule(protocolOf(sample));

/** The species that it aims at. None is all. @param {Fields} sample @returns {string[]} */
export const targetsOf = (sample) =>
  (protocolOf(sample)?.target_species ?? [])
    .map((/** @type {string} */ id) => nameOf("species", id))
    .filter(Boolean);

/** Its own target, or else its protocol's. @param {Fields} sample @returns {string[]} */
export const aimedAt = (sample) =>
  sample.target_species ? [sample.target_species] : targetsOf(sample);
