import pytest

from analysis.examples import juveniles, loading
from fieldlog.core.write.flags import open_flags
from fieldlog.sampling.models import Sample
from tests.support.population import as_saved


@pytest.mark.slow
def test_hauls_feed_cpue_and_cpue_feeds_replacement(db):
    program = loading.load(juveniles.EXAMPLE)

    result = as_saved(program, juveniles.EXAMPLE, "replacement")
    trends = {e.group["area"]: e for e in result.named("trend") if e.group["adult_survival"] == 0.6}
    assert trends.pop("All areas").upper < 0
    assert set(trends) == set(juveniles.AREAS)
    for area, (_, truth) in juveniles.AREAS.items():
        assert trends[area].lower < truth < trends[area].upper
    assert not Sample.objects.exclude(notes__startswith="Simulated").exists()
    assert not open_flags(program).exists()
