// Tag codes, as fieldlog/core/codes.py reads them. A test holds the two together.

export const LONGEST_CODE = 40;
const IDENTIFIERS = 2 ** 38;
const TEST_TAG_MAKER = 999;

const ROUNDED = /^\d([.,]\d+)?E\+\d+$/i;
const HEXADECIMAL = /^([0-3][0-9A-F]{2})[._ ]?([0-3][0-9A-F]{9})$/;
const DECIMAL = /^(\d{3})[._, -]?(\d{12})$/;
const DECIMAL_CUT_SHORT = /^(?:([4-9]\d\d)[.,](\d{1,11})|([0-3]\d\d)[.,](\d{11}))$/;
const WAND_PREFIX = /^[A-Z]{1,3} \*?(?=[0-9A-F]{3}[._ ]?[0-9A-F]{10})/;
const STORED_ISO = /^[0-3][0-9A-F]{2}\.[0-3][0-9A-F]{9}$/;
const OTHER_KNOWN = /^([0-9A-F]{10}|\d{12}|0000_\w+)$/;
const CODE_IN_LINE =
  /(?:^|[^0-9A-F])(\d{3}[._, -]?\d{12}|[0-3][0-9A-F]{2}[._ ]?[0-3][0-9A-F]{9})(?![0-9A-F])/;

// ISO 11784 in full: the animal flag and six more digits come before the maker.
// An Allflex RS420 may add the date and time.
const LONG_DECIMAL = /^[01]\d{6}(\d{15})(?:\d{12})?$/;
// Texas Instruments' half-duplex tags from before ISO, which Oregon RFID writes with a "_".
const HALF_DUPLEX = /^(?:L?[RW] )?(\d{4})[ _](\d{16})$/;
const LENGTH = /^\+?0*(\d{1,4}(?:[.,]\d+)?) ?(?:(mm|cm|in)(?:ch|ches|\.)?|("))?$/i;
const BIG_FIN_LENGTH = /^%l,(\d{1,4})#$/;
const METRES = /^(\d[.,]\d+) ?m$/;
// Not 1,234 g, in which the comma may part thousands.
const WEIGHT = /^(?:ST,(?:GS|NT),)?\+? ?(?!\d+,\d{3} ?g)0*(\d{1,6}(?:[.,]\d+)?) ?(k?g|lb)$/i;
const TAG_LIKE = /^(?:[A-Za-z]{1,8}[-_]?)?\d{1,9}(?:[-_/][A-Z]*\d{1,9})*-?[A-Z]?$/;

/** @type {Record<TagColumn, TagType>} */
export const TAG_TYPES = {
  tag: "external",
  tag2: "external",
  pit: "pit",
  transmitter: "transmitter",
};
export const TAG_COLUMNS = /** @type {TagColumn[]} */ (Object.keys(TAG_TYPES));

/** Something that the server would refuse. Its message is for the crew. */
export class Refusal extends Error {}

/** @param {string} text */
export const tidy = (text) => text.trim().replace(/\s+/g, " ");

/** @param {string} name */
export const nameKey = (name) => tidy(name).toLowerCase();

/** An ISO code in any spelling as `3D9.1C2DF852FF`. @param {string} typed */
export function storedPit(typed) {
  const code = tidy(typed.toUpperCase()).replace(WAND_PREFIX, "");
  if (ROUNDED.test(code)) throw new Refusal(`${typed} is a rounded code. Scan it again.`);
  const hexadecimal = HEXADECIMAL.exec(code);
  const match = hexadecimal ?? DECIMAL.exec(code) ?? DECIMAL_CUT_SHORT.exec(code);
  if (!match) return code;
  const [first, second] = match.slice(1).filter(Boolean);
  const maker = parseInt(first, hexadecimal ? 16 : 10);
  const identifier = hexadecimal ? parseInt(second, 16) : Number(second.padEnd(12, "0"));
  if (maker === TEST_TAG_MAKER) throw new Refusal("That is the reader's test tag, not a fish.");
  if (identifier >= IDENTIFIERS) return `${padded(maker, 3)}.${padded(identifier, 12)}`;
  return `${padded(maker, 3, 16)}.${padded(identifier, 10, 16)}`;
}

/** @param {number} number @param {number} width */
const padded = (number, width, base = 10) =>
  number.toString(base).toUpperCase().padStart(width, "0");

/** @param {string} stored */
export const isKnownPitForm = (stored) => STORED_ISO.test(stored) || OTHER_KNOWN.test(stored);

/** @param {string} stored */
export const pitKey = (stored) =>
  STORED_ISO.test(stored) ? padded(parseInt(stored.slice(4), 16), 12) : stored;

/** @param {string} first @param {string} second */
export const makersDiffer = (first, second) =>
  first !== second && STORED_ISO.test(first) && STORED_ISO.test(second);

/** `nc 0042` and `NC-0042` meet. `1-11` and `11-1` do not. @param {string} observed */
export function tagKey(observed) {
  const parts = observed
    .toUpperCase()
    .split(/[^\p{L}\p{N}]+/u)
    .filter(Boolean);
  const joined = parts.reduce(
    (key, part) => key + (/\p{Nd}$/u.test(key) && /^\p{Nd}/u.test(part) ? "-" : "") + part,
    "",
  );
  return joined || observed;
}

/** What a code is looked up by. @param {string} type @param {string} code */
export const keyOf = (type, code) => `${type} ${type === "pit" ? pitKey(code) : tagKey(code)}`;

/** @param {{type: string, code: string}} first @param {{type: string, code: string}} second */
export const sameTag = (first, second) =>
  keyOf(first.type, first.code) === keyOf(second.type, second.code) &&
  !makersDiffer(first.code, second.code);

/** Finds NC-0042 from 42, which is all that the number pad can type. @param {string} code */
export const numberKey = (code) => `number ${/0*(\d+)\D*$/.exec(code)?.[1] ?? ""}`;

/** The tags in a record's fields. @param {Fields} fields @returns {Tag[]} */
export const tagsIn = (fields) => [
  ...TAG_COLUMNS.filter((column) => fields[column]).map((column) => ({
    type: TAG_TYPES[column],
    code: fields[column],
    column,
  })),
  ...(fields.pits ?? []).map((/** @type {string} */ code) => ({ type: "pit", code, column: null })),
];

/** NC0099 is followed by NC0100. Blank if there is no number to raise. @param {string} code */
export function following(code) {
  const match = /^(.*?)(\d+)(\D*)$/.exec(code);
  if (!match) return "";
  const [, prefix, digits, suffix] = match;
  return prefix + String(BigInt(digits) + 1n).padStart(digits.length, "0") + suffix;
}

/** @param {string} column */
function pitIn(column) {
  const upper = tidy(column).toUpperCase();
  return (
    (CODE_IN_LINE.exec(upper) ?? LONG_DECIMAL.exec(upper))?.[1] ??
    HALF_DUPLEX.exec(upper)?.slice(1).join("_") ??
    (OTHER_KNOWN.test(upper) ? upper : "")
  );
}

/** Nothing if two scans came together. @param {string[]} columns */
function lonePitAmong(columns) {
  const codes = [...new Set(columns.map(pitIn).filter(Boolean))];
  if (codes.length === 1) return codes[0];
  // Beside a full code, a shorter run of digits is a time. One code in two spellings differs in length.
  const full = codes.filter((code) => !OTHER_KNOWN.test(code));
  return new Set(full.map((code) => code.length)).size === full.length ? full[0] : undefined;
}

/** What a line from a wand or a board holds. @param {string} line @returns {Reading} */
export function readLine(line) {
  const text = tidy(line);
  const pit = lonePitAmong(line.split("\t"));
  if (pit) return { type: "pit", text: pit };
  const [, millimetres] = BIG_FIN_LENGTH.exec(text) ?? [];
  if (millimetres) return { type: "number", text: millimetres, unit: "mm" };
  const metres = METRES.exec(text);
  const [, number, letters, inches] = metres ?? LENGTH.exec(text) ?? [];
  const unit = metres ? "m" : inches ? "in" : letters?.toLowerCase();
  // Without a unit, a long run of digits is a tag's number even if it starts with zeros.
  if (number && (unit || !/^\d{5,}$/.test(text)))
    return { type: "number", text: number.replace(",", "."), unit };
  if (TAG_LIKE.test(text)) return { type: "code", text };
  const [, weight, per] = WEIGHT.exec(text) ?? [];
  if (weight) return { type: "weight", text: weight.replace(",", "."), unit: per.toLowerCase() };
  return { type: "unclear", text };
}
