"""What other records say of a specimen's fish, and how that fills the specimen's blanks."""

import datetime as dt
from typing import Any

from fieldlog.core.models import Precision
from fieldlog.harvest.models import ScannedFish
from fieldlog.lab.models import Body, Catch, Specimen
from fieldlog.lab.staging import SEXED
from fieldlog.sampling.models import Fish
from fieldlog.tagging.models import Return

Facts = dict[str, Any]
FOLLOWED = {
    "species": "species",
    "site": "site",
    "water": "waterbody",
    "date": "date",
    "length_mm": "length",
    "weight_g": "weight",
    "sex": "sex",
}


def body_facts(body: Body | Catch) -> Facts:
    """The values that a record has, by column. Those that only make sense together are a list."""
    facts: Facts = {}
    if day := getattr(body, "date", None):
        facts["date"] = [day.isoformat(), getattr(body, "date_precision", Precision.DAY.value)]
    if body.length_mm:
        facts["length_mm"] = [body.length_mm, body.length_type]
    if weight_g := getattr(body, "weight_g", None):
        facts["weight_g"] = weight_g
    if (sex := getattr(body, "sex", "")) in SEXED:
        facts["sex"] = sex
    return facts


def catch_facts(catch: Catch) -> Facts:
    facts = body_facts(catch)
    if isinstance(catch, Return):
        encounter = getattr(catch, "encounter", None)
        individual = encounter and encounter.individual
        if individual and individual.program_id == catch.program_id:
            facts["species"] = individual.release.species_id
            facts |= {"water": water} if (water := individual.release.water_id) else {}
        return facts
    if isinstance(catch, Fish) and catch.count != 1:
        facts = {}  # The size and sex of a batch are not those of one fish.
    event = catch.scan if isinstance(catch, ScannedFish) else catch.sample
    facts["date"] = [event.date.isoformat(), Precision.DAY.value]
    facts["species"] = catch.species_id if isinstance(catch, Fish) else catch.scan.species_id
    return facts | _place_of(event)


def _place_of(record: Any) -> Facts:
    """A site brings its water."""
    name = "site" if record.site_id else "water"
    return {name: pk} if (pk := getattr(record, f"{name}_id")) else {}


def _facts_of(specimen: Specimen) -> Facts:
    facts = body_facts(specimen) | {"species": specimen.species_id}
    return facts | _place_of(specimen)


def fill_blanks(specimen: Specimen, offered: Facts) -> Facts:
    """Take what is offered wherever the lab has entered nothing. Gives the specimen's values."""
    had, copied = _facts_of(specimen), {"age": specimen.copied.get("age")}
    blanks = {"species": specimen.program.species_id}
    for name in FOLLOWED:
        if had.get(name) in (blanks.get(name), specimen.copied.get(name)):
            value = offered.get(name, blanks.get(name))
            if value != had.get(name):
                _assign(specimen, name, value)
            if name in offered:
                copied[name] = value
    specimen.copied = copied
    return {"water": specimen.water_id} | _facts_of(specimen)


def _assign(specimen: Specimen, name: str, value: Any) -> None:
    if name == "date":
        day, specimen.date_precision = value or (None, "")
        specimen.date = dt.date.fromisoformat(day) if day else None
    elif name == "length_mm":
        specimen.length_mm, specimen.length_type = value or (None, "")
    elif name in ("species", "site", "water"):
        if name == "site":
            specimen.water_id = None  # It was the old site's.
        setattr(specimen, f"{name}_id", value)
    elif name == "sex":
        specimen.sex = value or ""
    else:
        specimen.weight_g = value


def is_same(one: Any, other: Any) -> bool:
    return bool(one[0] == other[0] if isinstance(one, list) else one == other)
