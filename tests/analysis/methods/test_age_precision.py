import pytest

from analysis.methods.age_precision import draw
from analysis.methods.shared.figures import render
from analysis.recompute import saved
from tests.support.importing import load
from tests.support.records import add, add_all, analyze, change, work_off


@pytest.mark.slow
def test_striped_bass_from_its_file(program, shared):
    report = load(program, shared / "samples/survey/StripedBass4.csv")
    assert (report.errors, report.created) == ([], 2 * 1202)

    result = analyze(program, "age-precision")

    assert {e.quantity: e.value for e in result.estimates} == pytest.approx(
        {"agreement": 0.61814, "within_one_year": 0.92180, "ape": 2.8145, "acv": 3.9804}, rel=2e-5
    )
    assert [(row["test"], row["chi_square"], row["df"]) for row in result.tables["symmetry"]] == [
        ("McNemar", pytest.approx(9.2048, abs=5e-5), 1),
        ("Evans–Hoenig", pytest.approx(19.824, abs=5e-4), 5),
        ("Bowker", pytest.approx(72.685, abs=5e-4), 37),
    ]
    assert "not even-sided" in result.warnings[0]


@pytest.mark.slow
def test_reads_are_compared_within_a_structure_as_they_arrive(program):
    def latest():
        work_off()
        return saved.find(program, "age-precision").good_run.result

    columns = ("specimen", "reader", "age", "structure")
    rows = [
        ("1", "A", 4, "scale"),
        ("1", "B", 4, ""),
        ("2", "a", 5, "scale"),
        ("2", "B", 7, "otolith"),
    ]
    reads = add_all(program, "age-reads", [dict(zip(columns, row, strict=True)) for row in rows])
    assert (latest().estimates[0].value, latest().estimates[0].n) == (1, 1)

    add(program, "age-reads", specimen="2", reader="C", age=6, structure="scale")
    change(reads[0].specimen, known_age=5)

    result = latest()
    assert result.named("agreement")[0].value == 0.5
    assert {e.group["reader"]: e.value for e in result.named("bias")} == {"A": -1, "B": -1}
    assert analyze(program, "age-precision", readers="a, c").estimates[0].value == 0
    assert analyze(program, "age-precision", structure="otolith").status == "not_estimable"
    assert render(draw, result, "png")
