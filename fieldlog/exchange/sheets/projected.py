"""A sheet's UTM positions as degrees. Its eastings are read as longitudes until here."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

from fieldlog.core.errors import quoted
from fieldlog.core.records.columns import NUMBER, is_blank, spelling_key
from fieldlog.exchange.cells import utm_positions
from fieldlog.exchange.cells.utm_positions import BAND_S_NORTHINGS, Zone, is_utm, read_zone
from fieldlog.exchange.report import FileError, Options, Report
from fieldlog.exchange.sheets import evidence
from fieldlog.exchange.sheets.headings import GRID_AXES, UTM_ZONE, grid_axis
from fieldlog.exchange.sheets.layout import Layout
from fieldlog.exchange.sheets.row_store import ABSENT, Coded, FileRows

_LIKE_WGS_84 = re.compile("(wgs|nad|grs|etrs|gda|nzgd|sirgas)(19)?(8[0349]|94|20).*")

Cells = tuple[Any, Any, Any]  # easting, northing and zone


def convert(layout: Layout, rows: FileRows, options: Options, report: Report) -> None:
    """Columns that nobody asked for stop no file, as scripts load such sheets without them."""
    if not layout.is_grid_unasked:
        return _convert(layout, rows, options, report)
    try:
        _convert(layout, rows, options, report)
    except FileError as doubt:
        headings = " and ".join(layout.heading(name) or name for name in GRID_AXES)
        report.warn(f"{headings} were not read, so no position is stored. {doubt.error.message}")
        for name in GRID_AXES:
            del rows.fields[name]


def _convert(layout: Layout, rows: FileRows, options: Options, report: Report) -> None:
    """Under Latitude and Longitude, rows that are in degrees stay as they are."""
    zones = rows.fields.pop(UTM_ZONE, None)
    axes = [name for name in GRID_AXES if name in rows.fields]
    is_said = any(grid_axis(layout.heading(name) or "", is_plain=True) for name in axes)
    if len(axes) < 2:
        if is_said:
            message = "A UTM position needs an easting and a northing. Name the other with --map."
            raise FileError(message, column=layout.heading(axes[0]), asks="columns")
        return
    x, y = (rows.fields[name] for name in GRID_AXES)
    cells = Coded.of(zip(x, y, zones or Coded.all(None, len(rows)), strict=True))
    filled = [one for one in cells.values if _text(one[0]) or _text(one[1])]
    projected = [one for one in filled if is_said or _is_beyond_degrees(one)]
    # With no zone, a few such rows among degrees are slips, which the writer refuses.
    if not projected or (zones is None and 2 * len(projected) < len(filled)):
        return
    _ask_about_datum(layout)
    found = _Converter(layout, options, projected).all()
    results = cells.mapped(found.get)
    for index in results.where(lambda one: isinstance(one, ValueError)):
        error = results.values[results.codes[index]]
        if layout.is_grid_unasked:
            raise FileError(f"{error} Give --set {UTM_ZONE}=ZONE to read the other rows.")
        rows.only([index]).refuse(layout.heading("longitude"), str(error))
    for place, name in enumerate(GRID_AXES):
        values = [_cell(one, found.get(one), place) for one in cells.values]
        rows.fields[name] = Coded(values, cells.codes[:])
    _tell(Counter(one for one in results if isinstance(one, tuple)), report)


def _text(cell: Any) -> str:
    return "" if cell is ABSENT or is_blank(cell) else str(cell)


def _numbers(cells: Cells) -> tuple[float, float] | None:
    x, y = map(_text, cells[:2])
    return (float(x), float(y)) if NUMBER.fullmatch(x) and NUMBER.fullmatch(y) else None


def _is_beyond_degrees(cells: Cells) -> bool:
    return bool((point := _numbers(cells)) and min(map(abs, point)) > 360)


def _cell(cells: Cells, result: Any, place: int) -> Any:
    if result is None:
        return cells[place]
    if isinstance(result, ValueError):
        return ABSENT
    return str(result[place]) if result else None


def _tell(points: Counter[tuple[float, ...]], report: Report) -> None:
    if zeros := points.pop((), 0):
        report.warn(f"Rows with an easting and northing of 0, read as no position: {zeros:,}.")
    if points:
        east, north = zip(*points, strict=True)
        report.warn(
            f"Rows whose UTM position was turned into degrees: {points.total():,}. They lie at "
            f"latitude {_span(north)}, longitude {_span(east)}. The datum is assumed to be WGS 84 "
            "or NAD 83; positions in NAD 27 would be off by about 200 m."
        )


def _span(values: Iterable[float]) -> str:
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(f"{end:.2f}" for end in (ordered[0], ordered[-1])))


def _ask_about_datum(layout: Layout) -> None:
    for index, heading in enumerate(layout.table.header):
        if heading in layout.unused and "datum" in spelling_key(heading):
            for datum in sorted(evidence.values_in(layout.table.rows, index)):
                if not _LIKE_WGS_84.fullmatch(spelling_key(datum)):
                    raise FileError(
                        f"UTM positions are read as WGS 84 or NAD 83, but some are in "
                        f"{quoted(datum)}. Convert those first, or leave this column unread to "
                        f'accept the error. Give --ignore "{heading}" for that.',
                        column=heading,
                        asks="columns",
                    )


class _Converter:
    """The zone that the user gave fills blanks, and says the hemisphere where a cell does not."""

    def __init__(self, layout: Layout, options: Options, projected: list[Cells]) -> None:
        self.layout, self.projected = layout, projected
        self.typed = _text(options.constants.get(UTM_ZONE))
        try:
            self.given = read_zone(self.typed)
        except ValueError as error:
            raise FileError(f"{error} Give --set {UTM_ZONE}=ZONE.", asks=UTM_ZONE) from None
        low, high = BAND_S_NORTHINGS
        self.reaches_band_s = any(low <= p[1] <= high for p in map(_numbers, projected) if p)

    def all(self) -> dict[Cells, tuple[float, ...] | ValueError]:
        """Longitude and latitude, or why there are none."""
        found: dict[Cells, tuple[float, ...] | ValueError] = {}
        for cells in self.projected:
            try:
                found[cells] = self._point(cells)
            except ValueError as error:
                found[cells] = error
        return found

    def _point(self, cells: Cells) -> tuple[float, ...]:
        point = _numbers(cells)
        if point == (0, 0):
            return ()
        if not (point and is_utm(*point)):
            x, y = (quoted(_text(cell)) for cell in cells[:2])
            advice = "Other grids, such as State Plane, must be converted first."
            if not point:
                advice = "It needs two numbers."
            elif is_utm(*point[::-1]):
                advice = "The two may be swapped."
            raise ValueError(
                f"Easting {x} and northing {y} are no UTM position in metres. {advice}"
            )
        zone = read_zone(typed := _text(cells[2]))
        number = zone.number or self.given.number
        if not zone.number and typed not in ("", self.typed):
            raise ValueError(f"The UTM zone {quoted(typed)} has no number.")
        if self.given.number not in (None, number):  # They may be a lake's own zones.
            raise FileError(
                f"It has the zone {quoted(typed)}, but {quoted(self.typed)} was given. If these "
                "are UTM zones, give only north or south. If not, leave the column unread. "
                f"Give --set {UTM_ZONE}=north, or --ignore it.",
                column=self.layout.heading(UTM_ZONE),
                asks=UTM_ZONE,
            )
        if not number:
            raise FileError(
                f"Positions such as {point[0]:.0f}, {point[1]:.0f} are not degrees, and have no "
                f"UTM zone. Give --set {UTM_ZONE}=ZONE, such as 15N, or --ignore their columns.",
                column=self.layout.heading("longitude"),
                asks=UTM_ZONE,
            )
        return utm_positions.degrees(*point, number, self._is_north(zone, number))[::-1]

    def _is_north(self, zone: Zone, number: int) -> bool:
        for said in (zone.is_north, self.given.is_north):
            if said is not None:
                return said
        doubt = f"Zone {number} lies on both sides of the equator."
        if "s" in (zone.letter, self.given.letter):
            if not self.reaches_band_s:
                return False
            doubt = f"{number}S may be band S, at 32° to 40° north, or the southern hemisphere."
        number_given = self.given.number or ""
        advice = f"Give --set {UTM_ZONE}={number_given}north or {UTM_ZONE}={number_given}south."
        raise FileError(f"{doubt} {advice}", asks=UTM_ZONE)
