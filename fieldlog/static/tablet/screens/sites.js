// The program's sites, nearest first, each with its gauge against the flow that a boat needs.

import { device, locate, position } from "../device.js";
import { nameKey, tidy } from "../rules/codes.js";
import { localTime } from "../store/clock.js";
import { create, live } from "../store/ledger.js";
import { listed, pulled } from "../store/pulled.js";
import { button, counted, page, textField } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { show } from "../ui/stage.js";

const EARTH_RADIUS_KM = 6371;
const MOST_SHOWN = 100;
const OLD_READING_DAYS = 3;

/** By the haversine formula. @param {Fields} from @param {Fields} to */
function kilometres(from, to) {
  const radians = (/** @type {number} */ degrees) => (degrees * Math.PI) / 180;
  const haversine = (/** @type {number} */ degrees) => Math.sin(radians(degrees) / 2) ** 2;
  const across = Math.cos(radians(from.latitude)) * Math.cos(radians(to.latitude));
  const share =
    haversine(to.latitude - from.latitude) + across * haversine(to.longitude - from.longitude);
  return 2 * EARTH_RADIUS_KM * Math.asin(Math.sqrt(share));
}

/** @param {Fields | null} here @returns {Fields[]} */
function sites(here) {
  const told = listed("sites");
  const added = live("sites").filter(
    ({ id, local }) => !local.listed && !told.some((site) => site.id === id),
  );
  const byName = new Map(
    [...added.map(({ fields }) => fields), ...told].map((site) => [nameKey(site.name), site]),
  );
  const far = Number.MAX_VALUE;
  return [...byName.values()]
    .map(
      (site) =>
        /** @type {Fields} */ ({
          ...site,
          km:
            here && site.latitude != null && site.longitude != null ? kilometres(here, site) : null,
        }),
    )
    .sort(
      (a, b) =>
        (a.km ?? far) - (b.km ?? far) || a.name.localeCompare(b.name, "en", { numeric: true }),
    );
}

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

/** @param {string} title @param {(site: string) => unknown} use @param {() => void} back */
export function showSites(title, use, back) {
  let search = "";
  let atTheSite = true;
  locate();

  async function add() {
    const name = tidy(search);
    await create("sites", { name, ...(atTheSite && position()) });
    return use(name);
  }

  function body() {
    const here = position();
    const all = sites(here);
    const fitting = all.filter((site) =>
      nameKey(`${site.name} ${site.waterbody ?? ""}`).includes(nameKey(search)),
    );
    const isNew = tidy(search) && !all.some((site) => nameKey(site.name) === nameKey(search));
    const whyByName = here
      ? "No site has a position."
      : device.positionTrouble || "Waiting for GPS…";
    const row = (/** @type {Fields} */ site) =>
      button(
        [
          h(
            "span.what",
            null,
            h("strong", null, site.name),
            " ",
            site.waterbody && h("small", null, site.waterbody),
            flow(site),
          ),
          site.km !== null &&
            h(
              "b",
              null,
              site.km < 1 ? `${Math.round(site.km * 100) * 10} m` : `${site.km.toFixed(1)} km`,
            ),
        ],
        () => use(site.name),
        "card",
        { "data-key": site.name },
      );
    return page([
      textField("Find a site, or name a new one", search, (text) => (search = text)),
      h(
        "div.line",
        null,
        h(
          "p",
          null,
          all.some((site) => site.km !== null) ? "Nearest first." : `By name. ${whyByName}`,
        ),
        button("Locate again", () => void locate()),
      ),
      h("div.list", null, fitting.slice(0, MOST_SHOWN).map(row)),
      fitting.length > MOST_SHOWN && h("p", null, "Type to find the others."),
      !all.length &&
        !search &&
        h("p", null, "This program has no sites yet. Type a name to add the first."),
      isNew && [
        button(`Add “${tidy(search)}”`, add, "go"),
        here &&
          button("Store this position with it", () => (atTheSite = !atTheSite), "tick", {
            "aria-pressed": atTheSite,
          }),
      ],
    ]);
  }
  show({ title, body, back });
}
