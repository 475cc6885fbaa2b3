"""Parentage dates a hatchery fish. Give its specimens that known age, and flag what cannot be."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from django.db.models import Q

from fieldlog.core.database import chunks
from fieldlog.core.errors import Finding
from fieldlog.core.models import Revision
from fieldlog.core.write.flags import Target, replace_flags
from fieldlog.core.write.writer import Writer
from fieldlog.hatchery.kinds import BROODSTOCK, GENETICS
from fieldlog.hatchery.models import Genetics, GivenAge, Parentage
from fieldlog.hatchery.year_classes import Parents
from fieldlog.lab.kinds import SPECIMENS
from fieldlog.lab.models import Specimen

OLDEST = 250


def follow_parentage(writer: Writer, **kwargs: Any) -> None:
    program, results = writer.program, writer.latest(GENETICS)
    touched = {*writer.latest(SPECIMENS), *(result.specimen_id for result in results.values())}
    is_wide = writer.latest(BROODSTOCK) or any(result.version > 1 for result in results.values())
    if not (touched or is_wide) or not Genetics.objects.filter(program=program).exists():
        return
    if is_wide:  # A corrected result may have left another specimen behind.
        given = GivenAge.objects.filter(specimen__program=program)
        matched = Genetics.objects.live(program).filter(parentage=Parentage.HATCHERY)
        touched.update(*(rows.values_list("specimen_id", flat=True) for rows in (given, matched)))

    parents = Parents(program)
    findings: dict[Target, list[Finding]] = {
        Target.of(GENETICS.name, result): [] for result in results.values()
    }
    with writer.acting_as(replace(writer.actor, origin="age from parentage")):
        for chunk in chunks(touched):
            findings |= _follow(writer, chunk, parents)
    replace_flags("hatchery", findings)


def _follow(writer: Writer, pks: list[int], parents: Parents) -> dict[Target, list[Finding]]:
    live = SPECIMENS.records(writer.program).filter(voided_at=None)
    named, family = Specimen.objects.filter(pk__in=pks), Q(pk__in=pks)
    for catch in ("fish", "scanned_fish"):
        family |= Q(**{f"{catch}__in": named.values(catch)})
    specimens = live.filter(family).select_related("fish").in_bulk()

    ages, findings = {}, {}
    for result in Genetics.objects.live(writer.program).filter(specimen__in=list(specimens)):
        specimen = specimens[result.specimen_id]
        hatched = parents.year_class(result.year_class, result.dam, result.sire)
        age = specimen.date.year - hatched if hatched and specimen.date else None
        findings[Target.of(GENETICS.name, result)] = list(_doubts(result, age, parents))
        if age is not None and 0 <= age <= OLDEST:
            ages[_fish_of(specimen)] = age

    given = GivenAge.objects.filter(specimen__in=list(specimens))
    earlier = dict(given.values_list("specimen_id", "age"))
    rows = []
    for specimen in specimens.values():
        age = ages.get(_fish_of(specimen))
        # A known age that the lab entered stands.
        if specimen.known_age in (None, earlier.get(specimen.pk), age):
            rows += [] if age is None else [GivenAge(specimen=specimen, age=age)]
            if specimen.known_age != age:
                aged = copy.copy(specimen)
                aged.known_age = age
                writer.store(SPECIMENS, aged, Revision.Action.CHANGED, SPECIMENS.dump(specimen))
    given.delete()
    GivenAge.objects.bulk_create(rows, batch_size=1000)
    return findings


def _fish_of(specimen: Specimen) -> Any:
    """Equal for the envelope and the vial of one fish."""
    is_batch = specimen.fish is not None and specimen.fish.count != 1
    return specimen.catch_ids if any(specimen.catch_ids) and not is_batch else specimen.pk


def _doubts(result: Genetics, age: int | None, parents: Parents) -> Iterator[Finding]:
    if age is not None and age < 0:
        yield Finding("caught_before_hatching", "The fish was caught before its year class.")
    years = parents.spawned(result.dam, result.sire)
    if years is not None and not (result.year_class in years if result.year_class else years):
        when = f"in {result.year_class}" if result.year_class else "in the same year"
        yield Finding("parents_differ", f"The broodstock records do not have its parents {when}.")
