"""The app's rules against their Python twins, and against hand arithmetic."""

import datetime as dt
import random
from types import SimpleNamespace

import numpy as np
import pytest

from analysis.estimators.removal.depletion import deplete
from fieldlog.core import codes
from fieldlog.core.models import Species
from fieldlog.core.records import plausibility
from fieldlog.sampling.models import Fish
from fieldlog.tagging import link_review
from fieldlog.tagging.models import Encounter

CALL = """async ([module, name, cases]) => {
  const rule = (await import(`/static/tablet/rules/${module}.js`))[name];
  return cases.map((given) => { try { return rule(...given); } catch { return "refused"; } });
}"""
CUT_LINES = """async (chunks) => {
  const { Lines } = await import("/static/tablet/rules/lines.js");
  const found = [];
  const lines = new Lines((...line) => found.push(line));
  for (const chunk of chunks)
    if (chunk === null) lines.pause();
    else if (chunk === 0) lines.gap();
    else lines.add(Uint8Array.from(chunk, (character) => character.charCodeAt(0)));
  return found;
}"""


def spellings(draw):
    yield from ["9.85121E+14", "985.11300454831", "384.1234567890", "0000_00000123", "--", "é 4"]
    for _ in range(300):
        maker = draw.choice([985, 982, 384, 999, 3])
        identifier = draw.choice([draw.randrange(2**38), draw.randrange(10**12), 1_088_420_000])
        gap, prefix = draw.choice([*"._ ,-", ""]), draw.choice(["", "", "LA ", "A *", " "])
        yield f"{prefix}{maker:03d}{gap}{identifier:012d}".rstrip(draw.choice(["0", ""]))
        yield f"{prefix}{maker:03x}{gap}{identifier:010x}"
        yield "".join(draw.choices("ncA019-_ ./", k=draw.randrange(1, 9)))


def refusing(rule, *given):
    try:
        return rule(*given)
    except ValueError:
        return "refused"


def check_codes(call, draw):
    typed = list(spellings(draw))
    stored = [refusing(codes.stored_pit, code) for code in typed]
    assert call("codes", "storedPit", [[code] for code in typed]) == stored
    for name, twin, given in (
        ("tagKey", codes.tag_key, [[code] for code in typed]),
        ("pitKey", codes.pit_key, [[code] for code in stored]),
        ("isKnownPitForm", codes.is_known_pit_form, [[code] for code in stored]),
        ("makersDiffer", codes.makers_differ, [draw.sample(stored, 2) for _ in range(300)]),
    ):
        assert call("codes", name, given) == [twin(*case) for case in given]


def check_sizes(call, draw):
    kinds = [{"name": "A"}, {"name": "B", "max_length_mm": 900, "lw_a": -4.924, "lw_b": 3.007}]
    cases = []
    for _ in range(600):
        length = draw.randrange(10, 1100)
        weight = round(length**3 / 1e5 * 10 ** draw.uniform(-1.2, 1), 1)
        cases.append([draw.choice(kinds), length, draw.choice([weight, weight, None])])
    expected = [
        [found.code for found in plausibility.check_size(Species(**kind), length, weight)]
        for kind, length, weight in cases
    ]
    found = call("plausibility", "checkSize", cases)
    assert [[doubt["code"] for doubt in doubts] for doubts in found] == expected
    assert 100 < expected.count([]) < 500


def check_shrinking(call, draw):
    first, later = dt.date(2024, 4, 1), dt.date(2024, 9, 1)
    cases, expected = [], []
    for _ in range(300):
        before = {"length_mm": draw.randrange(100, 900), "length_type": draw.choice(["", "fork"])}
        length = before["length_mm"] - draw.randrange(50)
        now = {"length_mm": length, "length_type": draw.choice(["", "fork", "total"])}
        release = SimpleNamespace(date=first, species_id=1, **before)
        seen = Encounter(date=later, last_date=later, fish=Fish(species_id=1, **now))
        found = link_review.review_history(seen, SimpleNamespace(release=release), [])
        expected.append([{"code": one.code, "message": one.message} for one in found])
        known = {"species": "A", "events": [{"event": "release", "date": str(first), **before}]}
        cases.append([known, {"species": "A", "date": str(later), **now}])
    assert call("plausibility", "checkHistory", cases) == expected
    assert 50 < expected.count([]) < 250


def check_quotas(call):
    both = {"species": "A", "applies_to": "samples", "first_month": 1}
    scales = {**both, "take": "scales", "quota": 15, "bin_mm": 25, "by_sex": True}
    clips = {**both, "take": "fin_clip", "quota": 200, "under_length_mm": 550, "first_month": 9}
    fish = {"species": "A", "catch": "samples", "date": "2025-04-01", "sex": "female"}
    full_bin = [{**fish, "length_mm": 450 + n, "envelope": "e"} for n in range(15)]
    clipped = [{**fish, "date": "2024-09-01", "length_mm": 300, "vial": "v"}] * 200
    cases = [
        ({"length_mm": 474.9}, full_bin[1:], ["envelope", "vial"]),
        ({"length_mm": 474.9}, full_bin, ["vial"]),
        ({"length_mm": 475}, full_bin + clipped, ["envelope"]),
        ({"length_mm": 450, "sex": "male"}, full_bin + clipped[1:], ["envelope", "vial"]),
        ({"length_mm": 450, "date": "2025-09-01"}, full_bin + clipped, ["vial"]),
        ({"length_mm": 450, "date": "2026-01-01"}, full_bin, ["envelope", "vial"]),
        ({"length_mm": 550}, [], ["envelope"]),
        ({"length_mm": None}, [], []),
        ({"length_mm": 450, "species": "B"}, [], []),
        ({"length_mm": 450, "catch": "scans"}, [], []),
    ]
    given = [[[scales, clips], fish | differs, taken] for differs, taken, _ in cases]
    found = [[want["column"] for want in wants] for wants in call("quotas", "wants", given)]
    assert found == [wanted for _, _, wanted in cases]


def check_lines(call):
    lines = ["LA 982 000001088420", "12:01 3d9.1c2df852ff T=9", "31,2", "NC-0042", "1088420"]
    assert [(r["type"], r["text"]) for r in call("codes", "readLine", [[x] for x in lines])] == [
        ("pit", "982 000001088420"),
        ("pit", "3D9.1C2DF852FF"),
        ("number", "31.2"),
        ("code", "NC-0042"),
        ("code", "1088420"),
    ]
    readings = {
        "345mm": ("number", "345", "mm"),
        "34.5 cm": ("number", "34.5", "cm"),
        "+00345,5 MM": ("number", "345.5", "mm"),
        '13.5"': ("number", "13.5", "in"),
        "18 inches": ("number", "18", "in"),
        "0.345 m": ("number", "0.345", "m"),
        "1000000982000123456789": ("pit", "982000123456789", None),
        "LR 0006 0000000018514243": ("pit", "0006_0000000018514243", None),
        "1000000982000123456789260530101701": ("pit", "982000123456789", None),
        "4A0B1C2D3E\t23.5": ("pit", "4A0B1C2D3E", None),
        "117\t0A01234567": ("pit", "0A01234567", None),
        "260530101701\t985121000000001": ("pit", "985121000000001", None),
        "985121000000001\t3D9.1C2C297A01": ("pit", "985121000000001", None),
        "985121000000001\t985121000000002": ("unclear", "985121000000001 985121000000002", None),
        "260530101701\t0A01234567": ("unclear", "260530101701 0A01234567", None),
        "305\t410": ("unclear", "305 410", None),
        "%l,345#": ("number", "345", "mm"),
        "00345": ("code", "00345", None),
        "24-007B": ("code", "24-007B", None),
        "1450g": ("weight", "1450", "g"),
        "1,45 KG": ("weight", "1.45", "kg"),
        "ST,GS,+ 0.345kg": ("weight", "0.345", "kg"),
        "250G": ("code", "250G", None),
        **{
            x: ("unclear", x, None)
            for x in ("1,450 g", "-5 g", "US,GS,+ 3g", "TL 345", "8000F58000000001")
        },
    }
    found = call("codes", "readLine", [[line] for line in readings])
    assert [(r["type"], r["text"], r.get("unit")) for r in found] == list(readings.values())
    series = [["NC-0099"], ["999"], ["24-007B"], ["ABC"]]
    assert call("codes", "following", series) == ["NC-0100", "1000", "24-008B", ""]


def check_serial_lines(page):
    """None is a silence, and 0 a short gap. A line marked False is refused."""
    cases = [
        (["3", "45\r", "\n346\t\r\n\r\n"], [["345", True], ["346", True]]),
        (["\x02345\x03"], [["345", True]]),
        (["\xff45\r346\r"], [["\ufffd45", False], ["346", True]]),
        (["\0", None, ">", None, "345\r"], [["\ufffd", False], ["345", True]]),
        (["3", None, "45\r346\r"], [["3", False], ["45", False], ["346", True]]),
        (["7" * 999, "\r"], [["7" * 200, False]]),
        (["%t,0#F,06#\r%l,345#\rTag #7\r"], [["%l,345#", True], ["Tag #7", True]]),
        (["%s,90#%t,1#%l,200#%l,345#"], [["%l,200#", False], ["%l,345#", True]]),
        (["345\t", None, "346\t", 0], [["345", True], ["346", True]]),
        (["12\t", 0, "345\r"], [["12\t345", True]]),
        (["985121000000001\t", "23.5\r"], [["985121000000001\t23.5", True]]),
        (["301\r12\t", 0, "345\r"], [["301", True], ["12\t345", True]]),
        (["305\t", None, "410\r"], [["305", True], ["410", False]]),
        (["305\t", None, "\r306\r"], [["305", True], ["306", True]]),
        (["\r305\t", None, "306\t", 0], [["305", True], ["306", True]]),
    ]
    cases = [([None, *chunks], cut) for chunks, cut in cases] + [
        # With no silence first, the port may have opened in the middle of a line.
        (["4.5 cm\r35 cm\r"], [["4.5 cm", False], ["35 cm", True]]),
        ([0, "4", 0, "5\r"], [["45", False]]),
        (["\n345\r"], [["345", True]]),
        (["\x02345\x03"], [["345", True]]),
        (["%l,345#"], [["%l,345#", True]]),
    ]
    assert [page.evaluate(CUT_LINES, chunks) for chunks, _ in cases] == [cut for _, cut in cases]


def check_series(call):
    own = {"issued_to": "Boat 1", "reward_class": "low"}
    others, dearer = own | {"issued_to": "Boat 2"}, own | {"reward_class": "high"}
    unissued = own | {"issued_to": ""}
    cases = [
        ([own, own, "boat  1"], True),
        ([None, None, "Boat 1"], True),
        ([unissued, unissued, "Boat 1"], True),
        ([others, others, ""], True),
        ([others, others, "Boat 1"], False),
        ([others, own, ""], False),
        ([others, None, "Boat 1"], False),
        ([dearer, own, "Boat 1"], False),
        ([unissued, own, "Boat 1"], False),
        ([None, own, "Boat 1"], False),
        ([{"withdrawn": True}, {"withdrawn": True}, ""], False),
        ([{"withdrawn": True}, {"issued_to": ""}, ""], False),
    ]
    found = call("series", "continuesSeries", [given for given, _ in cases])
    assert found == [expected for _, expected in cases]


def catches_of_a_reach(draw):
    """Half are removals at one chance, and the rest follow no model."""
    left, chance = round(10 ** draw.uniform(0, 3.3)), draw.uniform(0.03, 0.95)
    is_orderly, most = draw.random() < 0.5, draw.choice([2, 8, 300])
    for _ in range(draw.choice([2, 2, 3, 3, 4, 7])):
        caught = sum(draw.random() < chance for _ in range(left))
        left -= caught
        yield caught if is_orderly else draw.randrange(most)


def check_depletions(call, draw):
    reaches = [list(catches_of_a_reach(draw)) for _ in range(600)]
    needs = set()
    tablets = call("depletion", "deplete", [[catches] for catches in reaches])
    for catches, tablet in zip(reaches, tablets, strict=True):
        server = deplete(np.array([catches]), "carle-strub", 0.95)
        assert bool(tablet["need"]) == server.needs_another_pass[0], catches
        assert bool(tablet["estimate"]) == server.falls[0], catches
        for name in ("abundance", "lower", "upper", "probability") * int(server.falls[0]):
            value = getattr(server, name)[0]
            assert tablet["estimate"][name] == (None if np.isnan(value) else value), catches
        needs.add(tablet["need"])
    assert needs == {"", "catches do not fall", "each pass takes too few", "too imprecise"}

    # FSA 0.10's.
    known = {(77, 50, 37): (233, 0.3313), (31, 14, 6, 3): (55, 0.5806), (20, 8): (31, 0.6667)}
    known[12, 0, 0] = (12, 1)
    cases = [[list(catches)] for catches in (*known, (5, 7, 9), (40,), (0, 0))]
    *fitted, rising, single, empty = call("depletion", "deplete", cases)
    for found, expected in zip(fitted, known.values(), strict=True):
        estimate = found["estimate"]["abundance"], found["estimate"]["probability"]
        assert estimate == pytest.approx(expected, abs=5e-5)
    assert rising == {"caught": 21, "estimate": None, "need": "catches do not fall"}
    assert single == {"caught": 40, "estimate": None, "need": "it takes two passes"}
    assert empty == {"caught": 0, "estimate": None, "need": ""}


def check_whose_advice_leads(call):
    caught = {"Dace": 40, "Brook": 10, "Brown": 9, "Eel": 1, "Char": 0}
    rows = [{"species": name, "caught": count} for name, count in caught.items()]
    cases = [
        (["Brown"], "Dace", ["Brown"]),
        (["Brook", "Eel"], "Dace", ["Brook"]),
        (["Char"], "Dace", ["Char"]),
        ([], "Brook", ["Brook"]),
        ([], "Brown", ["Dace", "Brook"]),
        ([], "Bass", ["Dace", "Brook"]),
    ]
    found = call("depletion", "decisive", [[rows, aims, own] for aims, own, _ in cases])
    assert [[row["species"] for row in some] for some in found] == [case[2] for case in cases]


def test_the_rules_agree_with_the_server_and_the_protocol(network, page):
    page.goto(f"{network.url}login/")
    draw = random.Random(3)

    def call(module, name, cases):
        return page.evaluate(CALL, [module, name, cases])

    check_codes(call, draw)
    check_sizes(call, draw)
    check_shrinking(call, draw)
    check_quotas(call)
    check_lines(call)
    check_serial_lines(page)
    check_series(call)
    check_depletions(call, draw)
    check_whose_advice_leads(call)
