"""Tagging records for tests, entered through the write path."""

import itertools

from analysis.methods.shared.figures import render
from analysis.methods.shared.registry import methods
from tests.support.records import add_all

_numbers = itertools.count(1)


def release(program, count, date="2005-05-01", double=False, pit=False, **fields):
    """Release fish with codes of their own, and give back the codes of each."""
    fish = []
    for number in itertools.islice(_numbers, count):
        codes = {"tag": f"A{number}"}
        if double:
            codes["tag2"] = f"B{number}"
        if pit:
            codes["pit"] = f"3D9.{number:010X}"
        fish.append(codes)
    add_all(program, "releases", [{"date": date, **codes, **fields} for codes in fish])
    return fish


def report(program, fish, date="2005-06-10", tags=("tag",), **fields):
    """Return each fish, listing the named ones of its tags."""
    common = {"date": date, "fate": "harvested", **fields}
    listed = [dict(zip(("tag", "tag2"), map(codes.get, tags), strict=False)) for codes in fish]
    return add_all(program, "returns", [{**codes, **common} for codes in listed])


def recapture(program, fish, date, seen=("tag", "pit"), **fields):
    """Catch each fish in a new sample, with the named ones of its tags read."""
    sample = f"S{next(_numbers)}"
    add_all(program, "samples", [{"sample": sample, "date": date, "site": "Weir"}])
    common = {"sample": sample, "recapture": True, **fields}
    rows = [{**{name: codes[name] for name in seen}, **common} for codes in fish]
    return add_all(program, "fish", rows)


def left_out(result):
    return {item.reason: item.count for item in result.excluded}


def outcomes(result):
    return {check.name: check.outcome for check in result.checks}


def said(result):
    return " ".join(result.warnings)


def figure_text(result):
    """The figure as SVG, drawn from the result as it is stored."""
    stored = type(result).from_json(result.as_json())
    return render(methods()[result.analysis].draw, stored, "svg").decode()
