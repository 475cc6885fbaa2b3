// A click on a map fills the position in its form, and a typed position shows on the map.

// A click is no more exact than the scale allows: the most metres in a pixel for each word.
const EXACT_M = 20;
const NEARBY_M = 200;

/**
 * @param {any} L
 * @param {any} map
 * @param {HTMLElement} parts
 * @param {object} style
 */
export function pickPlaces(L, map, parts, style) {
  const scope = /** @type {HTMLElement} */ (parts.closest("[data-prefix], form"));
  const prefix = scope.dataset.prefix ? `${scope.dataset.prefix}-` : "";
  const [latitude, longitude, place, precision] = ["latitude", "longitude", "place", "place_precision"].map(
    (name) => /** @type {HTMLInputElement} */ (scope.querySelector(`[name="${prefix}${name}"]`)),
  );
  const said = /** @type {HTMLElement} */ (parts.querySelector(".map-picked span"));
  const remove = /** @type {HTMLElement} */ (parts.querySelector(".map-picked button"));
  const mark = L.circleMarker([0, 0], { ...style, radius: 8, interactive: false });
  /** @type {Map<HTMLInputElement, string>} What the map put in. What a person gave is left alone. */
  const filled = new Map();

  /**
   * @param {HTMLInputElement | null} field
   * @param {string} value
   */
  function suggest(field, value) {
    if (!field || (field.value && field.type !== "hidden" && field.value !== filled.get(field))) return;
    field.value = value;
    filled.set(field, value);
  }

  function show() {
    const at = [latitude, longitude].map((field) => (field.value.trim() ? Number(field.value) : NaN));
    const isPlaced = Math.abs(at[0]) <= 90 && Math.abs(at[1]) <= 180;
    if (isPlaced) mark.setLatLng(at).addTo(map);
    else mark.remove();
    const rough = filled.get(precision) && precision.value !== "exact";
    said.textContent = isPlaced
      ? `Marked at ${at.join(", ")}.${rough ? " Zoom in and click again to be more exact." : ""}`
      : "Click or tap the map to mark the place.";
    remove.hidden = !isPlaced;
    return isPlaced;
  }

  /**
   * @param {string[]} position
   * @param {string} name
   * @param {string} howExact
   */
  function fill(position, name, howExact) {
    [latitude.value, longitude.value] = position;
    suggest(place, name);
    suggest(precision, howExact);
    latitude.dispatchEvent(new Event("input", { bubbles: true }));
  }

  map.on("click", (/** @type {{latlng: any, name?: string}} */ { latlng, name }) => {
    const metres = latlng.distanceTo(map.unproject(map.project(latlng).add([1, 0])));
    const byScale = metres <= EXACT_M ? "exact" : metres <= NEARBY_M ? "nearby" : "area";
    const { lat, lng } = latlng.wrap();
    fill([lat.toFixed(5), lng.toFixed(5)], name ?? "", name ? "nearby" : byScale);
  });
  map.on("opened", () => {
    if (show() && !map.getBounds().contains(mark.getLatLng())) map.panTo(mark.getLatLng());
  });
  remove.addEventListener("click", () => fill(["", ""], "", ""));
  for (const field of [latitude, longitude]) field.addEventListener("input", show);
}
