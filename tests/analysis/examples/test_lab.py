import pytest

from analysis.examples import lab, neuse
from analysis.examples.loading import LOADER
from fieldlog.core.write.flags import open_flags
from fieldlog.core.write.writing import writing
from fieldlog.lab.models import Ageing, Specimen
from tests.support.records import analyze, load_example


@pytest.mark.slow
def test_the_simulated_reads_fill_every_queue_and_move_no_published_figure(db):
    program = load_example(neuse.EXAMPLE)
    before = analyze(program, "cpue").as_json()

    with writing(program, LOADER) as writer:
        lab.write_neuse(writer)

    assert analyze(program, "cpue").as_json() == before
    assert set(Specimen.objects.values_list("ageing", flat=True)) == set(Ageing.values)
    assert not open_flags(program).exists()
