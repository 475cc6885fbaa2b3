"""Lab work for the examples. Every specimen, read and gonad here is simulated."""

import random
from statistics import NormalDist

from fieldlog.core.programs import update_program
from fieldlog.core.write.writer import Writer
from fieldlog.lab import flounder_scales
from fieldlog.lab.kinds import AGE_READS, FINAL_AGES, GONADS, SPECIMENS
from fieldlog.lab.protocol import set_protocol
from fieldlog.sampling.kinds import FISH
from fieldlog.tagging.kinds import RETURNS

NOTE = "Simulated; not a real reading."
# (by eye, by histology, fish, mean length). Smith (2007) gives 185 ovaries, 93 of them immature by
# eye, 41 fully developed, and 31 sectioned, of which 9 were fully developed. The rest is made up.
OVARIES = (
    ("Immature", None, 38, 372),
    ("Developing", None, 41, 392),
    ("Developing", "Late perinucleolar", 14, 392),
    ("Fully developed", None, 32, 412),
    ("Fully developed", "Early perinucleolar", 3, 412),
    ("Fully developed", "Late perinucleolar", 6, 412),
    ("Running ripe", None, 43, 445),
    ("Running ripe", "Final maturation", 8, 445),
)
GONAD_SHARE = {
    "Immature": 0.002,
    "Developing": 0.006,
    "Fully developed": 0.012,
    "Running ripe": 0.05,
}
CARCASSES, ENVELOPES = 8, 60


def write_flounder(writer: Writer) -> None:
    _add_to_description(
        writer,
        "The gonads are simulated to add up to the thesis's shares mature; their lengths, weights "
        "and ages, and so L50 and A50, are made up.",
    )
    flounder_scales.add_flounder_scales(writer)
    set_protocol(writer, 20, flounder_scales.MONTHS, birth_date="02-01")
    draw = random.Random(2007).random  # the same in every version of Python
    ovaries = [(eye, section, mean) for eye, section, n, mean in OVARIES for _ in range(n)]
    for number, (eye, section, mean_mm) in enumerate(sorted(ovaries, key=lambda _: draw()), 1):
        length_mm = max(356, round(NormalDist(mean_mm, 28).inv_cdf(draw())))
        weight_g = round(1.15e-5 * length_mm**3)
        gonad = {
            "specimen": f"SIM-{number:03}",
            "macroscopic_stage": eye,
            "histological_stage": section,
            "gonad_weight_g": round(weight_g * GONAD_SHARE[eye] * (0.7 + 0.6 * draw()), 1),
            "date": f"{2005 + number % 2}-{10 + int(2 * draw())}-{1 + int(28 * draw()):02}",
            "length_mm": length_mm,
            "weight_g": weight_g,
            "age": sum(length_mm + 60 * draw() > edge for edge in (385, 505)),
        }
        writer.create(GONADS, {**gonad, "sex": "female", "notes": NOTE})

    autumn = RETURNS.records(writer.program).filter(date__month=11, fate="harvested", envelope="")
    for number, tag_return in enumerate(autumn.order_by("pk")[:CARCASSES], start=1):
        writer.update(RETURNS, tag_return, {"envelope": f"SIM-C{number}"})


def write_neuse(writer: Writer) -> None:
    """A final age here is always the fish's published one, so CPUE by age does not move."""
    _add_to_description(writer, "The scale envelopes and their age reads are simulated.")
    draw = random.Random(2015).random
    aged = FISH.records(writer.program).filter(age__isnull=False, envelope="").order_by("pk")
    for number, fish in enumerate(aged[:ENVELOPES], start=1):
        label, age = f"SIM-{number:03}", fish.age or 0
        is_read, is_drawn = number <= 48, number % 3 != 0
        writer.create(SPECIMENS, {"specimen": label, "second_read": is_read and is_drawn})
        writer.update(FISH, fish, {"envelope": label})
        read = {"specimen": label, "structure": "scale", "notes": NOTE}
        if is_read:
            writer.create(AGE_READS, {**read, "reader": "Example reader A", "age": age})
        if is_drawn and number <= 42:
            slip = (draw() < 0.15) - (draw() < 0.2)
            writer.create(AGE_READS, {**read, "reader": "Example reader B", "age": age + slip})
            if slip and number <= 15:
                writer.create(FINAL_AGES, {"specimen": label, "age": age, "notes": NOTE})


def _add_to_description(writer: Writer, sentence: str) -> None:
    program = writer.program
    program.refresh_from_db(fields=["description"])
    update_program(program, writer.actor, description=f"{program.description} {sentence}")


ADDITIONS = {"flounder": write_flounder, "neuse": write_neuse}
