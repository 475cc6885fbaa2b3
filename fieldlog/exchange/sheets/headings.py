"""The field that a heading means: by name, by synonym, or by a measurement and its unit."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from fieldlog.core.records.columns import Column, Date, Instant, Number, spelling_key
from fieldlog.core.records.own_fields import Own

# Only words with one meaning on a fisheries sheet. `number` or `id` could be anything.
SYNONYMS = {
    "sample": "sampleid samplename samplelabel sampleno samplenumber samplecode collection "
    "collectionid eventid effortid",
    "date": "sampledate samplingdate surveydate collectiondate datecollected capturedate catchdate "
    "datecaught releasedate datereleased tagdate taggingdate datetagged returndate passdate",
    "reported_on": "reportdate reporteddate calldate",
    "site": "siteid sitename sitecode siteno sitenumber station stationid stationname location",
    "waterbody": "lake lakename lakecode water watername waterbodyname waterbodycode reservoir "
    "reservoirname river rivername stream streamname",
    "protocol": "protocolcode protocolname gearcode",
    "species": "spp sp sppcode speccode speciescode speciesname commonname taxon",
    "count": "n catch numfish nfish numberoffish numbercaught fishcount quantity qty frequency "
    "numberofindividuals",
    "sex": "gender",
    "age": "ageyears ageyr ageyrs",
    "year": "yr",
    "recapture": "recap recaptured isrecapture recapyn",
    "tag": "tag1 tagno tagnum tagnumber tagid tagcode floytag externaltag",
    "tag2": "tagno2 tagnumber2 tag2no tag2number",
    "pit": "pittag pittagid pittagcode pittagno pittagnumber pitid pitno pitnumber",
    "transmitter": "transmitterid acoustictag",
    "reward_usd": "reward rewardamount",
    "gear": "geartype",
    "fate": "disposition",
    "sector": "fishery",
    "latitude": "lat",
    "longitude": "lon long lng",
    "notes": "note comment comments remarks",
    "specimen": "specimenid specimenno specimennumber fishid",
    "reader": "ager",
    "scanned": "numberscanned fishscanned",
    "place": "location",
    "angler_name": "angler anglername",
    "angler_phone": "phone telephone phonenumber",
    "run": "runno runnumber haul transect",
}
MARKED = "marked"  # A mark given, but only beside a column of recaptures.
# By the attribute that stores each, so that they never mean an own field of that name.
SYNONYMS_OF_STORED = {
    "pass_number": "passno passnum passnumber passnbr efpass electrofishingpass removalpass "
    "depletionpass",
    "mark_given": "clipgiven finclipgiven markapplied clipapplied finclipapplied newmark newclip "
    + MARKED,
    "mark_seen": "clipseen finclipseen markobserved clipobserved finclipobserved recapmark "
    "recapclip recapturemark recaptureclip existingmark existingclip",
}
# Read only if no other column holds the field, as sheets often have both.
FALLBACKS = {
    "species": "scientificname sciname latinname speciesscientificname fishspecies",
    "reach_length_m": "stationlengthm sitelengthm sectionlengthm",
    "reach_width_m": "meanwidthm averagewidthm avgwidthm wettedwidthm meanwettedwidthm "
    "streamwidthm meanstreamwidthm",
    "reach_length_ft": "stationlengthft sitelengthft sectionlengthft",
    "reach_width_ft": "meanwidthft averagewidthft avgwidthft wettedwidthft meanwettedwidthft "
    "streamwidthft meanstreamwidthft",
    "length_m": "lengthm lengthmeters lengthmetres",  # It may be the reach's.
    "fate": "keptorreleased keptreleased releasedorkept releasedkept harvestedorreleased "
    "harvestedreleased keeporrelease keeprelease",
}
# Words that have this meaning only on a sheet of one kind, such as an agency's list of codes.
SYNONYMS_IN = {
    "species": {"name": "species speciesname commonname", "code": "speciescode sppcode speccode"},
    "waterbodies": {
        "name": "waterbody waterbodyname lake lakename watername reservoir river stream",
        "code": "waterbodycode lakecode watercode",
    },
    "sites": {"name": "site sitename station stationname", "code": "sitecode stationcode"},
    "protocols": {
        "name": "protocol protocolname gearname",
        "code": "protocolcode gearcode",
        "gear": "gearfamily",
    },
    "size-standards": {"water_type": "waterbodytype laketype"},
    "benchmarks": {
        "common_name": "species speciesname",
        "metric": "quantity",
        "size_class": "gcat proportionalsizedistribution",
        "method": "protocol gear",
        "waterbody_type": "watertype typeofwater laketype",
        "area": "region ecoregion state",
        "effort_per": "unit",
        "mean": "average",
        "surveys": "n",
        **{f"p{rank}": f"{rank}th x{rank}" for rank in (5, 10, 25, 75, 90, 95)},
        "p50": "50th x50 median",
    },
    **{kind: {"gear": "gearname gearfamily"} for kind in ("samples", "fish")},
}
LENGTH_TYPES = {
    **dict.fromkeys(["tl", "totallength", "totlen", "lengthtotal"], "total"),
    **dict.fromkeys(["fl", "forklength", "forklen", "forklgth", "lengthfork"], "fork"),
    **dict.fromkeys(["sl", "standardlength"], "standard"),
}
# Other words for a measurement, by its field's name without the unit.
MEASUREMENTS = {
    "length": ["len", "lgth", *LENGTH_TYPES],
    "weight": ["wt", "wgt", "mass", "bodyweight", "totalweight"],
    "effort": ["duration", "shocktime", "pedaltime", "soaktime"],
    "watertemp": ["temp", "temperature", "watertemperature"],
    "mesh": ["meshsize"],
}
UNITS = {
    "mm": "millimeters millimetres",
    "cm": "centimeters centimetres",
    "m": "meter meters metre metres",
    "km": "kilometers kilometres",
    "in": "inch inches",
    "g": "gm gram grams",
    "kg": "kgs kilograms",
    "lb": "lbs pounds",
    "s": "sec secs seconds",
    "min": "mins minutes",
    "h": "hr hrs hours",
    "c": "degc celsius",
    "f": "degf fahrenheit",
}
NOT_UNITS = re.compile("type|group|class|bin|category|method|code|id|notes?|flag|source")

UTM_ZONE = "utm_zone"  # It is read, and not stored.
GRID_AXES = ("longitude", "latitude")  # the fields that an easting and a northing are read as
GRID_NAMES = {"easting": "longitude", "northing": "latitude", "zone": UTM_ZONE}
ZONE_HEADING = re.compile("(utm|grid)?zone(utm|no|number)?|utmz")
_ABOUT_A_GRID = (
    r"(?:utms?|gps|site|point|coord(?:inate)?|m|meters|metres|nad83|wgs84|z|zone|\d\d?n?)*"
)
_GRID_AXIS = re.compile(f"{_ABOUT_A_GRID}(eastings?|northings?|east|north|[enxy]){_ABOUT_A_GRID}")


class Meaning(NamedTuple):
    field: str
    is_synonym: bool  # it gives way to a column that has the field's own name


def heading_key(heading: str) -> str:
    """`25%` is a percentile, though `25` is not. A spreadsheet stores that heading as 0.25."""
    if found := re.fullmatch(r"\s*(?:(\d\d?) ?%|0\.(\d\d?))\s*", heading):
        return f"p{int(found[1] or found[2].ljust(2, '0'))}"
    return spelling_key(heading)


def grid_axis(heading: str, is_plain: bool = False) -> str | None:
    """The field of a heading like `UTM E`. `X` may be one too, but is not plainly so."""
    key = spelling_key(heading)
    if len(key) > 40 or not (found := _GRID_AXIS.fullmatch(key)):
        return None
    is_said = "utm" in key or "ing" in found[1]
    if not is_said and (is_plain or (len(found[1]) == 1 and found[1] in "en")):
        return None
    return GRID_AXES[found[1][0] in "ny"]


def measurement_words(column: Column) -> list[str]:
    """What a heading may call a column that comes in several units."""
    if not (isinstance(column, Number) and column.units):
        return []
    stem = spelling_key(column.name.rpartition("_")[0])
    return [stem, *MEASUREMENTS.get(stem, ())]


@lru_cache(maxsize=500)
def meanings(
    columns: tuple[Column, ...], extra: tuple[str, ...], kind: str = ""
) -> dict[str, Meaning]:
    """Each heading that needs no --map, by its spelling key. Earlier columns come first."""
    found: dict[str, Meaning] = {}
    reach = (name for column in columns for name in column.names if name.startswith("reach_"))
    for field in reversed([*(column.name for column in columns), *reach, *extra]):
        for synonyms in (FALLBACKS, SYNONYMS, SYNONYMS_IN.get(kind, {})):
            found |= dict.fromkeys(synonyms.get(field, "").split(), Meaning(field, True))
    for column in reversed(columns):
        words = SYNONYMS_OF_STORED.get(column.attr, "").split()
        found |= dict.fromkeys(words, Meaning(column.name, True))
    for column in reversed(columns):
        for position, word in enumerate(measurement_words(column)):
            for name in column.names:
                unit = name.rpartition("_")[2]
                for spelled in (unit, *UNITS.get(unit, "").split()):
                    found[word + spelled] = Meaning(name, position > 0)
        if isinstance(column, Own):
            former = map(spelling_key, (*column.field.former_names, str(column.field)))
            found |= dict.fromkeys(filter(None, former), Meaning(column.name, True))
        if key := spelling_key(column.label):
            found[key] = Meaning(column.name, False)
    names = (*(name for column in columns for name in column.names), *extra)
    found |= {spelling_key(name): Meaning(name, False) for name in names}
    timed = {column.name for column in columns if isinstance(column, Date | Instant)}
    zoned = {
        key + zone: Meaning(meaning.field, True)
        for key, meaning in found.items()
        if meaning.field in timed
        for zone in ("utc", "gmt")
    }
    return zoned | found


def unit_problem(column: Column, heading: str) -> str:
    """Why a heading that is plainly this measurement cannot be read, or blank if it is not."""
    words = measurement_words(column)
    *start, last = re.findall(r"[^\W_]+", heading.casefold()) or [""]
    if spelling_key(heading) in words:
        return "Its unit is not stated."
    if "".join(start) in words and not NOT_UNITS.fullmatch(last):
        return f"Its unit, {last}, is not one that {column.name} comes in."
    own = {spelling_key(name) for name in column.names} if isinstance(column, Number) else ()
    if "".join(start) in own and (last in UNITS or last in " ".join(UNITS.values()).split()):
        return "It has two units."
    return ""


def unit_words(name: str) -> list[str]:
    """How the unit in a field's name is written."""
    unit = name.rpartition("_")[2]
    return [unit, *UNITS[unit].split()] if unit in UNITS else []


def stated_length_type(heading: str) -> str | None:
    """`Fork length (mm)` says which length it is."""
    key = spelling_key(heading)
    units = "|".join(word for unit in ("mm", "cm", "m", "in") for word in unit_words(unit))
    return LENGTH_TYPES.get(re.sub(f"({units})$", "", key))


def reference_to(header: Sequence[str], index: int) -> str:
    """How --map names a column: by its heading or, where that is blank or repeated, as `#3`."""
    heading = header[index]
    return heading if spelling_key(heading) and header.count(heading) == 1 else f"#{index + 1}"
