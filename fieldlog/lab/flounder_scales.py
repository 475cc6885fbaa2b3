"""The two ovary scales of Smith (2007), the New River flounder study, in our own words.

The macroscopic stages follow Wenner et al. (1990), and the histological ones West (1990).
"""

from fieldlog.core.write.writer import Writer
from fieldlog.lab.kinds import MATURITY_SCALES
from fieldlog.lab.models import Scale
from fieldlog.lab.staging import Scales

MONTHS = (10, 11)
STAGES = {
    Scale.MACROSCOPIC: (
        ("Immature", False, "A tiny, slender ovary."),
        ("Developing", False, "Plump and firm, yellow to orange. You cannot make out eggs."),
        (
            "Fully developed",
            True,
            "Plump and firm, and you can make out eggs. Often mistaken: keep a piece to section.",
        ),
        ("Running ripe", True, "Big and soft. A light press brings out swollen, watery eggs."),
        ("Spent", True, "Limp and reddened, with a few watery eggs left at most."),
        ("Resting", True, "Shrunken and limp. Light passes through it, and no eggs show."),
    ),
    Scale.HISTOLOGICAL: (
        (
            "Early perinucleolar",
            False,
            "The cytoplasm stains dark and holds nothing else. The nucleoli are big and few.",
        ),
        (
            "Late perinucleolar",
            False,
            "The cytoplasm stains paler, and the first oil drop or cortical alveolus appears.",
        ),
        ("Cortical alveolar", True, "Alveoli and fine oil drops lie all through the cytoplasm."),
        (
            "Late lipidogenic",
            True,
            "The cell is packed with oil that merges near its middle. Alveoli line its edge.",
        ),
        ("Vitellogenic", True, "Yolk has formed, as globules."),
        (
            "Final maturation",
            True,
            "The nucleus has dissolved, and yolk and oil have fused. The cell may be swelling.",
        ),
        ("Post-spawning", True, "Emptied follicles, and eggs that are being resorbed."),
    ),
}


def add_flounder_scales(writer: Writer) -> None:
    """Stages that the program already has are left as they are."""
    known = Scales(writer.program)
    for scale, stages in STAGES.items():
        for number, (stage, mature, criteria) in enumerate(stages, start=1):
            if not known.get(scale, stage):
                fields = {"scale": scale.value, "number": number, "stage": stage, "sex": "female"}
                writer.create(MATURITY_SCALES, {**fields, "mature": mature, "criteria": criteria})
