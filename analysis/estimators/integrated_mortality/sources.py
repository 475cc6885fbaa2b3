"""Which of its six kinds of evidence a model has, and whether they are worth a fit."""

from dataclasses import dataclass

from analysis.estimators.integrated_mortality.following import PIT
from analysis.estimators.integrated_mortality.inputs import Options
from analysis.estimators.integrated_mortality.model import Model
from analysis.estimators.shared.results import NotEstimableError, Row

ENOUGH_TRANSMITTERS, ENOUGH_RETURNS, ENOUGH_PIT_TAGS, ENOUGH_CAPTURES = 10, 20, 5, 5
NOTHING_TO_ADD = (
    "The integrated model was not fitted, because these records add too little to what "
    f"tag-mortality uses. It needs {ENOUGH_TRANSMITTERS} fish with a transmitter and "
    f"{ENOUGH_CAPTURES} reported captures, or {ENOUGH_RETURNS} recovered tags of which scans found "
    f"{ENOUGH_PIT_TAGS}, or {ENOUGH_RETURNS} with a catch curve whose ages are set. To fit it "
    "anyway, turn on the setting “Fit even with little evidence” (always_fit)."
)


@dataclass(frozen=True)
class Sources:
    transmitters: int
    external_tags: int
    returns: int
    pit_tags: int
    pit_tags_found: int
    tags_checked: int
    hooked_fish: int
    aged_fish: int

    @classmethod
    def of(cls, model: Model) -> "Sources":
        data, tagged, back = model.data, [0, 0], [0, 0]
        if tags := data.tags:
            kinds = tags.kind != PIT, tags.kind == PIT
            tagged = [int(tags.released[kind].sum()) for kind in kinds]
            back = [int((tags.released - tags.unrecovered)[kind].sum()) for kind in kinds]
        checked = sum(
            parameter.successes + parameter.failures
            for parameter in model.parameters
            if parameter.quantity in ("pit_retention", "tagging_survival")
        )
        if checks := data.tag_checks:
            checked += (checks.kept + checks.lost).sum()
        return cls(
            transmitters=int(data.transmitters.count.sum()) if data.transmitters else 0,
            external_tags=tagged[0],
            returns=back[0],
            pit_tags=tagged[1],
            pit_tags_found=back[1],
            tags_checked=int(checked),
            hooked_fish=int((data.trials.died + data.trials.lived).sum()) if data.trials else 0,
            aged_fish=round(data.catches.count.sum()) if data.catches else 0,
        )

    def rows(self) -> list[Row]:
        amounts = (
            ("Telemetry", self.transmitters, "fish with a transmitter"),
            ("Tag returns", self.external_tags, f"tagged fish, {self.returns:,} reported"),
            ("PIT tags in the harvest", self.pit_tags, f"PIT tags, {self.pit_tags_found:,} found"),
            ("Tag retention and survival", self.tags_checked, "tags checked or fish held"),
            ("Release mortality", self.hooked_fish, "fish in hooking trials"),
            ("Catch curve", self.aged_fish, "fish at the ages used"),
        )
        return [
            {"evidence": name, "used": count > 0, "amount": f"{count:,} {what}" if count else ""}
            for name, count, what in amounts
        ]


def require_enough(model: Model, options: Options) -> None:
    if not model.recovered:
        raise NotEstimableError(
            "No tag was reported or found in the months fitted, so fishing mortality cannot be "
            "told from natural mortality."
        )
    sources = Sources.of(model)
    many_tags = sources.returns + sources.pit_tags_found >= ENOUGH_RETURNS
    reasons = (
        options.always_fit,
        sources.transmitters >= ENOUGH_TRANSMITTERS and model.recovered >= ENOUGH_CAPTURES,
        many_tags and sources.pit_tags_found >= ENOUGH_PIT_TAGS,
        many_tags and sources.aged_fish and options.catch_ages,
    )
    if not any(reasons):
        raise NotEstimableError(" ".join([NOTHING_TO_ADD, *model.notes.about_scans]))
