"""A sample's page: its catch, length frequency and other passes."""

import re

import pytest

from fieldlog.core.models import Program
from tests.support.records import add, add_all, void

RUN = {"date": "2024-05-01", "site": "Ford", "effort_s": 600}


def address(sample):
    return f"/programs/river/records/samples/{sample.uuid}/"


def catch(page):
    table = re.search('<table class="catch">.*?</table>', page, re.DOTALL)[0]
    rows = (re.findall("<t[hd][ >].*?</t[hd]>", row) for row in table.split("<tr>")[2:])
    return [[re.sub("<.*?>", "", cell) for cell in row] for row in rows]


def bars(page):
    return re.findall("<title>(.*? fish)</title>", page)


@pytest.fixture
def sample(program):
    sample = add(program, "samples", sample="S1", **RUN)
    rows = [
        {"length_mm": 457, "weight_g": 1000},
        {"length_in": 12},
        {"length_mm": 900, "weight_g": 8000},
        {"species": "Bluegill", "count": 20, "length_mm": 100, "weight_g": 400},
        {"species": "Bluegill", "count": 5},
        {"species": "Gar", "count": 0, "length_mm": 500},
    ]
    void(add_all(program, "fish", [{"sample": "S1", **row} for row in rows])[2])
    return sample


def test_batches_count_and_void_fish_do_not(sample, page_as):
    client = page_as("crew")
    page = client.get(address(sample)).text
    assert catch(page) == [
        ["Bluegill", "25", "20", "100 mm", "400 g (20 weighed)"],
        ["Striped Bass", "2", "2", "304.8–457 mm", "1,000 g (1 weighed)"],
        ["All species", "27", "22", "100–457 mm", "1,400 g (21 weighed)"],
    ]
    assert bars(page) == [
        "100 to under 110 mm: 20 fish",
        "300 to under 310 mm: 1 fish",
        "450 to under 460 mm: 1 fish",
    ]
    its_fish = re.search(r'href="([^"]*/fish/\?sample=.*?)"', page)[1]
    assert len(client.get(its_fish).context["page"]) == 5


def test_in_inches_a_fish_is_in_the_class_that_it_is_listed_in(sample, page_as):
    Program.objects.update(units="us")
    page = page_as("crew").get(address(sample)).text
    assert catch(page)[1] == ["Striped Bass", "2", "2", "12–18 in", "2.2 lb (1 weighed)"]
    assert bars(page)[1:] == ["12 to under 12.5 in: 1 fish", "18 to under 18.5 in: 1 fish"]


def test_a_pass_links_to_the_others_of_its_depletion_alone(program, page_as):
    unlike = [{"site": "Mill"}, {"date": "2024-05-02"}, {"gear": "seine"}, {"pass": None}]
    rows = [{"pass": 2}, {"pass": 1}, {"pass": 3}, *({"pass": 1, **one} for one in unlike)]
    made = add_all(program, "samples", [{"sample": n, **RUN, **r} for n, r in enumerate(rows)])
    void(made[2])
    client = page_as("crew")

    def passes(sample):
        return re.findall(r'href="([^"]*)"[^>]*>Pass \d', client.get(address(sample)).text)

    assert passes(made[0]) == [address(made[1]), address(made[0])]
    assert passes(made[3]) == passes(made[-1]) == []
