"""A program written against any release goes on importing and calling what it did."""

import ast
from importlib import import_module

import pytest
from django.utils.module_loading import import_string

from analysis.estimators.cpue.estimate import cpue_by_year
from fieldlog.released.names import MODULES, NAMES
from tests.compatibility import names
from tests.compatibility.stored import VERSIONS, unpacked
from tests.support.live import ROOT

# Their heirs mean something else by `Selection` and `estimate_per_recruit`.
WITH_A_NAME_IN_NEW_USE = {"analysis.datasets.landings", "analysis.estimators.per_recruit.estimate"}
LISTED = [version for version, folder in VERSIONS.items() if (folder / "names.json.xz").exists()]


@pytest.mark.parametrize("version", LISTED)
def test_every_name_imports_and_takes_the_same_calls(version):
    released = unpacked(version, "names")
    assert len(released) > 500
    assert not (broken := list(names.breaks(released))), "\n".join(broken)


@pytest.mark.parametrize(
    ("now", "is_kept"),
    [
        (["rows", "level=", "*", "seed="], True),
        (["rows=", "level=", "more=", "*", "seed=", "other="], True),
        (["rows", "level=", "seed="], True),
        (["fish", "level=", "*", "seed="], False),
        (["rows", "level", "*", "seed="], False),
        (["rows", "*", "level=", "seed="], False),
        (["rows", "level="], False),
        (["rows", "level=", "*", "seed=", "other"], False),
    ],
)
def test_a_signature_may_only_grow(now, is_kept):
    assert names.takes_the_same_calls(["rows", "level=", "*", "seed="], now) == is_kept


def test_an_old_name_is_the_very_object_that_the_new_one_is():
    for old, new in MODULES.items():
        parent, _, child = old.rpartition(".")
        found, heir = getattr(__import__(parent, fromlist=[child]), child), import_module(new)
        assert found is heir or old in WITH_A_NAME_IN_NEW_USE, old
        for name in vars(heir).keys() - NAMES.get(old, {}):
            assert name.startswith("_") or getattr(found, name) is getattr(heir, name)
    for module, left in NAMES.items():
        for name, new in left.items():
            assert getattr(import_module(module), name) is import_string(new), new


def test_a_star_import_brings_what_has_left():
    imported = {}
    exec("from analysis.estimators.cpue import *", imported)
    assert imported["estimate_cpue"] is cpue_by_year


@pytest.mark.slow
def test_the_project_uses_only_the_new_names():
    old = {*MODULES, *(f"{module}.{name}" for module, left in NAMES.items() for name in left)}
    used = [
        f"{path.relative_to(ROOT)}: {node.module}.{alias.name}"
        for folder in (*names.PACKAGES, "tests", "benchmarks", "validation")
        for path in (ROOT / folder).rglob("*.py")
        if path.name != "test_retired.py"
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
        if {node.module, f"{node.module}.{alias.name}"} & old
    ]
    assert used == []
