"""A report as a file: `docx`, or `html` that needs no other file."""

from collections.abc import Callable, Sequence
from functools import partial

from django.template.loader import render_to_string

from analysis.models import FrozenYear, SavedAnalysis
from analysis.report import content, word
from analysis.report.parts import Report
from analysis.report.surveys import content as survey
from fieldlog.core.models import Program, Waterbody
from fieldlog.core.units import Units, showing


def report_file(program: Program, year: int, frozen: FrozenYear | None, file_format: str) -> bytes:
    return _file(program, partial(content.build, program, year, frozen), file_format)


def survey_report_file(
    water: Waterbody | None, year: int, analyses: Sequence[SavedAnalysis], file_format: str
) -> bytes:
    return _file(analyses[0].program, partial(survey.build, water, year, analyses), file_format)


def _file(program: Program, build: Callable[[str], Report], file_format: str) -> bytes:
    with showing(Units.of(program)):
        report = build("png" if file_format == "docx" else "svg")
    if file_format == "docx":
        return word.write(report)
    return render_to_string("analysis/reports/report.html", {"report": report}).encode()
