// Choosing a place: the water, if the program has several, and then the site. The nearest come
// first, and each site has its gauge against the flow that a boat needs.

import { device, locate, position } from "../device.js";
import { nameKey, tidy } from "../rules/codes.js";
import { bearing, bearingText, distanceText, kilometres, placeOf, siteKey } from "../rules/places.js";
import { localTime } from "../store/clock.js";
import { create, inForms, live } from "../store/ledger.js";
import { hasSeveralWaters, sitesIn, waters } from "../store/places.js";
import { pulled, sitesByWater, unitSystem } from "../store/pulled.js";
import { button, counted, notice, page, picker, textField } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { OwnForm } from "../ui/own-fields.js";
import { sitePlot } from "../ui/site-plot.js";
import { show } from "../ui/stage.js";

const MOST_SHOWN = 100;
const OLD_READING_DAYS = 3;
const RECENT_WATERS = 3;
const BESIDE_KM = 1;
/** Nearer than this, a bearing is mostly the error of the fix. */
const AT_THE_SITE_KM = 0.02;
const NO_WATER = "Not in a water";
const OUTINGS = ["samples", "scans", "creel", "creel-visits"];

const { compare } = new Intl.Collator("en", { numeric: true });

/** @typedef {{title: string, use: (place: Place) => unknown, back: () => void}} Question */

const inMiles = () => unitSystem() === "us";

/** To the nearest of these sites. @param {Fields[]} sites @param {Fields | null} here */
function distance(sites, here) {
  const placed = sites.filter(({ latitude, longitude }) => latitude != null && longitude != null);
  return here && placed.length ? Math.min(...placed.map((site) => kilometres(here, site))) : null;
}

/** @param {Fields} a @param {Fields} b */
const nearestFirst = (a, b) =>
  (a.km ?? Number.MAX_VALUE) - (b.km ?? Number.MAX_VALUE) || compare(a.name, b.name);

/** @param {Fields | null} here @returns {Fields[]} */
const watersFrom = (here) =>
  waters()
    .map((water) => ({
      ...water,
      km: distance(sitesByWater().get(nameKey(water.name)) ?? [], here),
    }))
    .sort(nearestFirst);

/** @param {Fields} site */
function flow({ gauge, min_flow_cfs: least }) {
  const latest = pulled.program?.flows[gauge];
  if (!latest || least == null) return null;
  const enough = latest.discharge_cfs >= least;
  const age = Math.round((Date.parse(localTime().date) - Date.parse(latest.date)) / 86_400_000);
  const old = age > OLD_READING_DAYS;
  const [now, needed] = [latest.discharge_cfs, least].map((cfs) => cfs.toLocaleString("en"));
  return h(
    `span.flow.${old ? "warn" : enough ? "good" : "bad"}`,
    null,
    h("b", null, old ? `Reading ${counted(age, "day")} old` : enough ? "Enough water" : "Too low"),
    ` ${now} ft³/s on ${latest.date}, needs ${needed}`,
  );
}

/** One that has just that name or code comes first: "1" is in 10 to 19 too. @param {Fields[]} all @param {string} search @param {string[]} columns */
function found(all, search, columns) {
  const key = nameKey(search);
  const exact = all.filter(
    ({ name, code }) => key && [name, code ?? ""].map(nameKey).includes(key),
  );
  const fits = (/** @type {Fields} */ one) =>
    nameKey(columns.map((column) => one[column] ?? "").join(" ")).includes(key);
  return { fitting: [...new Set([...exact, ...all.filter(fits)])], isNew: key && !exact.length };
}

/** @param {Fields} one a site or a water @param {string} key @param {Child} details @param {() => unknown} choose */
const card = ({ name, km, degrees }, key, details, choose) =>
  button(
    [
      h("span.what", null, h("strong", null, name), " ", details),
      km !== null && h("b", null, distanceText(km, inMiles())),
      degrees != null && km >= AT_THE_SITE_KM && h("b", null, `· ${bearingText(degrees)}`),
    ],
    choose,
    "card",
    { "data-key": key },
  );

/** @param {...(string | false | null)} parts */
const small = (...parts) =>
  parts.some(Boolean) && h("small", null, parts.filter(Boolean).join(" · "));

/** @param {Fields[]} all @param {Fields[]} fitting @param {(one: Fields) => Child} row */
function list(all, fitting, row) {
  const whyByName = position()
    ? "No site has a position."
    : device.positionTrouble || "Waiting for GPS…";
  const order = all.some(({ km }) => km !== null) ? "Nearest first." : `By name. ${whyByName}`;
  return [
    h(
      "div.line",
      null,
      h("p", null, order),
      button("Locate again", () => void locate()),
    ),
    h("div.list", null, fitting.slice(0, MOST_SHOWN).map(row)),
    fitting.length > MOST_SHOWN && h("p", null, "Type to find the others."),
  ];
}

/** @param {Question} question @param {() => void} back */
function showWaters(question, back) {
  let search = "";
  const choose = (/** @type {string | null} */ waterbody) => () => showSitesIn(waterbody, question);

  async function add() {
    const name = tidy(search);
    await create("waterbodies", { name });
    choose(name)();
  }

  function body() {
    const all = watersFrom(position());
    const used = live(...OUTINGS).flatMap(({ fields }) => fields.waterbody ?? []);
    const recent = [...new Set(used.reverse())]
      .slice(0, RECENT_WATERS)
      .flatMap((name) => all.find((water) => water.name === name) ?? []);
    const { fitting, isNew } = found([...new Set([...recent, ...all])], search, ["name", "code"]);
    const row = (/** @type {Fields} */ water) =>
      card(
        water,
        water.name,
        small(water.code, recent.includes(water) && "Recent"),
        choose(water.name),
      );
    return page(
      [
        textField("Find a water, or name a new one", search, (text) => (search = text)),
        list(all, fitting, row),
        isNew && button(`Add the water “${tidy(search)}”`, add, "go"),
      ],
      button(NO_WATER, choose(null)),
    );
  }
  show({ title: "Which water?", body, back });
}

/** The last water is kept, so a crew that has moved on must be told. @param {string | null} waterbody @param {Question} question */
function elsewhereNotice(waterbody, question) {
  const all = watersFrom(position());
  const own = all.find(({ name }) => name === waterbody);
  const [{ name, km }] = all;
  return (
    waterbody &&
    km !== null &&
    km < BESIDE_KM &&
    (own?.km ?? Infinity) > BESIDE_KM &&
    notice(
      "warn",
      `You are beside a site of ${name}.`,
      button(`Go to ${name}`, () => showSitesIn(name, question)),
    )
  );
}

/** @param {string | null} waterbody @param {Question} question */
function showSitesIn(waterbody, question) {
  let search = "";
  let atTheSite = true;
  const own = OwnForm.into("sites", {});
  // As it was when the screen opened: a sync must not change what a tap on "1" means.
  const isByWater = hasSeveralWaters();
  const chosen = { waterbody: isByWater ? waterbody : null };
  inForms.add(chosen);
  const changeWater = () => showWaters(question, () => showSitesIn(chosen.waterbody, question));

  async function add() {
    const site = { name: tidy(search), ...chosen };
    await create("sites", { ...site, ...own.values(), ...(atTheSite && position()) });
    return question.use(placeOf(site));
  }

  function body() {
    const here = position();
    const all = (isByWater ? sitesIn(chosen.waterbody) : sitesIn())
      .map((site) => {
        const km = distance([site], here);
        return { ...site, km, degrees: here && km !== null ? bearing(here, site) : null };
      })
      .sort(nearestFirst);
    const { fitting, isNew } = found(
      all,
      search,
      isByWater ? ["name", "code"] : ["name", "waterbody", "code"],
    );
    const row = (/** @type {Fields} */ site) =>
      card(site, siteKey(site), [small(isByWater ? site.code : site.waterbody), flow(site)], () =>
        question.use(placeOf(site)),
      );
    const none = isByWater ? "There are no sites here yet." : "This program has no sites yet.";
    return page([
      isByWater && [
        picker("Water (tap to change)", chosen.waterbody ?? NO_WATER, changeWater),
        elsewhereNotice(chosen.waterbody, question),
      ],
      textField("Find a site, or name a new one", search, (text) => (search = text)),
      !search && sitePlot(all, inMiles()),
      list(all, fitting, row),
      !all.length && !search && h("p", null, `${none} Type a name to add the first.`),
      isNew && [
        own.pickers().length > 0 && h("div.form", null, own.pickers()),
        button(
          `Add “${tidy(search)}”${chosen.waterbody ? ` to ${chosen.waterbody}` : ""}`,
          () => own.completeIfKnown("Add it without", add),
          "go",
        ),
        here &&
          button("Store this position with it", () => (atTheSite = !atTheSite), "tick", {
            "aria-pressed": atTheSite,
          }),
      ],
    ]);
  }
  show({ title: question.title, body, back: question.back });
}

/**
 * @param {string} title @param {Question["use"]} use @param {() => void} back
 * @param {Fields | undefined} from a record or a form, whose water is offered first
 */
export function showSites(title, use, back, from) {
  const question = { title, use, back };
  locate();
  if (hasSeveralWaters() && !from?.waterbody) showWaters(question, back);
  else showSitesIn(from?.waterbody ?? null, question);
}
