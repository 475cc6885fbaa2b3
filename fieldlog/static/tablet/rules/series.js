// Which tags in stock are a crew's to use. A stock row is undefined for a tag that is not in stock.

import { nameKey } from "./codes.js";

/** @param {Fields | undefined} stock */
const holderOf = (stock) => nameKey(stock?.issued_to ?? "");

/** A sample that names no crew could be anyone's. @param {Fields | undefined} stock @param {string} crew */
export const isAnothers = (stock, crew) =>
  Boolean(nameKey(crew) && holderOf(stock)) && holderOf(stock) !== nameKey(crew);

/**
 * Whether a tag may be offered after another. A series ends where its holder or its reward changes.
 * @param {Fields | undefined} stock @param {Fields | undefined} last @param {string} crew
 */
export function continuesSeries(stock, last, crew) {
  if (stock?.withdrawn || last?.withdrawn) return false;
  if (!stock || !last) return !stock && !last;
  const sameLot = holderOf(stock) === holderOf(last) && stock.reward_class === last.reward_class;
  return sameLot && !isAnothers(stock, crew);
}
