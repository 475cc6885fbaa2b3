import pytest

from analysis.examples import flounder, lab
from analysis.methods.maturity import draw
from analysis.methods.shared.figures import render
from analysis.recompute import saved
from fieldlog.core.errors import RefusedError
from fieldlog.core.write.writing import writing
from fieldlog.lab.flounder_scales import add_flounder_scales
from fieldlog.lab.protocol import set_protocol
from tests.support.importing import load
from tests.support.records import MANAGER, add, add_all, analyze, change, work_off


def shares(result):
    return {e.group["method"]: e.value for e in result.named("mature_share")}


def left_out(result):
    return {exclusion.reason: exclusion.count for exclusion in result.excluded}


def stage(program, *rows):
    gonads = [{"specimen": f"G{n}", "macroscopic_stage": "mature", **r} for n, r in enumerate(rows)]
    return add_all(program, "gonads", gonads)


@pytest.mark.slow
def test_the_flounder_ovaries_and_prior_spawning(program):
    with writing(program, MANAGER) as writer:
        lab.ADDITIONS[flounder.EXAMPLE.slug](writer)
    # The thesis's shares at age, of its 627 fish.
    counts = enumerate([47, 550, 29, 1])
    add_all(program, "catch-at-age", [{"year": 2006, "age": a, "count": n} for a, n in counts])

    result = analyze(
        program, "maturity", catch="catch-at-age", maturity_at_age=[0.181, 0.735, 0.907]
    )

    immature = {method: 1 - share for method, share in shares(result).items()}
    assert immature == pytest.approx({"as_staged": 0.503, "corrected": 0.724}, abs=5e-4)
    doubtful = next(r for r in result.tables["by_stage"] if r["stage"] == "Fully developed")
    assert (doubtful["fish"], doubtful["examined"], doubtful["overturned"]) == (41, 9, 9)
    assert sum(r["fish"] for r in result.tables["eye_against_histology"] if not r["agree"]) == 9
    assert sum(row["mature"] for row in result.tables["by_length"]) == 92 - 9
    assert result.named("prior_spawning")[0].value == pytest.approx(0.194, abs=5e-4)
    assert render(draw, result, "png")


@pytest.mark.slow
def test_yelloweye_rockfish_from_its_file(program, shared):
    mapping = {"length_cm": "length", "macroscopic_stage": "maturity"}
    report = load(program, shared / "samples/survey/YERockfish.csv", kind="gonads", mapping=mapping)
    assert (report.errors, report.created) == ([], 158)

    result = analyze(program, "maturity")

    (l50,), (a50,) = result.named("L50"), result.named("A50")
    assert (l50.value, l50.n) == (pytest.approx(387.67, abs=0.005), 148)
    assert (a50.value, a50.n) == (pytest.approx(11.609, abs=0.0005), 148)
    assert left_out(result) == {"not staged": 10}
    assert result.warnings == ["No staged fish has a recorded sex, so all of them are used."]


@pytest.mark.slow
def test_only_females_in_the_protocols_months_count_by_default(program):
    with writing(program, MANAGER) as writer:
        set_protocol(writer, 20, [10, 11])
    autumn = {"sex": "f", "date": "2024-10"}
    stage(
        program,
        {**autumn, "weight_g": 1000, "gonad_weight_g": 50},
        {**autumn, "histological_stage": "immature", "weight_g": 500, "gonad_weight_g": 5},
        {**autumn, "macroscopic_stage": "plump"},
        {**autumn, "sex": "m"},
        {**autumn, "sex": None},
        {"sex": "f", "date": "2024-06-01"},
        {"sex": "f", "date": "2024"},
    )

    result = analyze(program, "maturity")

    assert shares(result) == {"as_staged": 1, "corrected": 0}
    assert result.named("gsi")[0].value == pytest.approx(3)
    reasons = ["stage not on the scale", "the other sex", "sex not known", "other months"]
    assert left_out(result) == dict.fromkeys([*reasons, "month not known"], 1)
    assert analyze(program, "maturity", sex="all", months="1-12").estimates[0].n == 6
    assert analyze(program, "maturity", years=1999).status == "not_estimable"
    assert render(draw, result, "png")


def test_a_fish_counts_once_and_an_impossible_one_not_at_all(program):
    with writing(program, MANAGER) as writer:
        add_flounder_scales(writer)
    stage(program, {"sex": "f"}, {"sex": "f"}, {"macroscopic_stage": "Spent"})
    add(program, "samples", sample="S1", date="2024-10-05", site="Dam")
    add(program, "fish", sample="S1", envelope="G0", vial="G1")
    add(program, "fish", sample="S1", envelope="G2", sex="m")

    assert left_out(analyze(program, "maturity", sex="all")) == {
        "impossible for the fish's sex or weight": 1,
        "staged again under another label": 1,
    }


@pytest.mark.slow
def test_it_follows_readings_ages_and_scales_as_they_arrive(program):
    def latest():
        work_off()
        return saved.find(program, "maturity").good_run.result

    young = [{"macroscopic_stage": "thin", "age": age} for age in (1, 2)]
    stage(program, *young, {"age": 3}, {"age": 4})
    assert shares(latest()) == {"as_staged": 1}

    thin = add(program, "maturity-scales", scale="macroscopic", stage="Thin", mature=False)
    assert "separate completely" in " ".join(latest().warnings)

    add_all(program, "final-ages", [{"specimen": "G1", "age": 3}, {"specimen": "G2", "age": 2}])
    assert latest().named("A50")[0].value == pytest.approx(2.5)  # by symmetry
    change(thin, mature=True)
    assert shares(latest()) == {"as_staged": 1}


def test_a_schedule_in_per_cent_is_refused(program):
    with pytest.raises(RefusedError, match="from 0 to 1"):
        analyze(program, "maturity", maturity_at_age=[18.1, 73.5])
