"""The forms that act on many tags. They collect text; the write path checks the values."""

from functools import cache
from typing import Any

from django import forms

from fieldlog.core.errors import refusal
from fieldlog.core.models import Program
from fieldlog.core.pages.record_form import SuggestingInput
from fieldlog.stock import moving, ranges
from fieldlog.stock.models import RewardClass, StockTag, key_of
from fieldlog.stock.pit_lists import ISO_CODE, read_pit_list
from fieldlog.stock.states import State
from fieldlog.stock.typed_lists import first_spellings, spelled_as_before, split_codes
from fieldlog.stock.uploads import text_of
from fieldlog.tagging.models import TagType


def _text(label: str, help_text: str = "", longest: int = 100) -> forms.CharField:
    widget = forms.TextInput({"autocomplete": "off"})
    return forms.CharField(
        label=label, help_text=help_text, required=False, max_length=longest, widget=widget
    )


def _date(label: str) -> forms.CharField:
    return forms.CharField(label=label, required=False, widget=forms.DateInput({"type": "date"}))


class TagsForm(forms.Form):
    """Names some tags of one type, by range or by list."""

    type = forms.ChoiceField(choices=TagType.choices)
    first_tag = _text("First tag", "Like NC-0001.", 40)
    last_tag = _text("Last tag", "Blank is only the first.", 40)
    tags = forms.CharField(
        label="List of codes",
        required=False,
        widget=forms.Textarea({"rows": 4}),
        help_text="One on each line, or with commas between: paste them, or scan them.",
    )
    file = forms.FileField(
        label="Maker's PIT list", required=False, help_text="A text or CSV file, as it came."
    )
    reward_class = forms.ChoiceField(required=False)
    issued_to = _text("Crew")

    WAYS: tuple[str, ...] = ("first_tag", "tags", "file")

    def __init__(self, program: Program, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.program = program
        classes = RewardClass.objects.live(program).order_by("name_key")
        choices = [("", "None"), *((one.name, one.name) for one in classes)]
        self.fields["reward_class"].choices = choices  # type: ignore[attr-defined]
        crews = StockTag.objects.live(program).exclude(issued_to="").order_by("issued_to")
        self._crews = list(crews.values_list("issued_to", flat=True).distinct())
        known = sorted(set(first_spellings(self._crews).values()))
        self.fields["issued_to"].widget = SuggestingInput(known[:100])

    def clean_issued_to(self) -> str:
        return spelled_as_before(self.cleaned_data["issued_to"], self._crews)

    def way(self) -> str:
        given = [name for name in self.WAYS if self.cleaned_data[name]]
        if len(given) != 1 or (self.cleaned_data["last_tag"] and given != ["first_tag"]):
            raise refusal(None, "Name the tags in just one way, such as a range or a list.")
        return given[0]

    def codes(self) -> list[str]:
        data, way = self.cleaned_data, self.way()
        is_pit = data["type"] == TagType.PIT
        if way == "first_tag":
            if is_pit:
                raise refusal("first_tag", "PIT codes do not run in order. Give their list.")
            first, last = (" ".join(data[name].split()) for name in ("first_tag", "last_tag"))
            return ranges.tags_between(first, last) if last else self._listed(way)
        if is_pit:
            return read_pit_list(data["tags"] or text_of(data["file"], "file"), way)
        if way == "file":
            raise refusal("type", "A maker's list holds PIT codes. Choose the type PIT.")
        typed = self._listed(way)
        if any(ISO_CODE.fullmatch(code.upper()) for code in typed):
            raise refusal("type", "The list holds PIT codes. Choose the type PIT.")
        return typed

    def _listed(self, field: str) -> list[str]:
        tag_type = self.cleaned_data["type"]
        stock = StockTag.objects.live(self.program).filter(type=tag_type)
        spaced = cache(lambda: set(stock.filter(tag__contains=" ").values_list("key", flat=True)))

        def is_whole(code: str) -> bool:
            return key_of(tag_type, code) in spaced() or bool(ISO_CODE.fullmatch(code.upper()))

        typed = split_codes(self.cleaned_data[field], field, is_whole)
        ranges.refuse_too_many(field, len(typed))
        return moving.distinct_codes(typed, field)


class ReceiveForm(TagsForm):
    colour = _text("Colour", longest=40)
    lot = _text("Lot", "The order, box or tray.")
    received_on = _date("Received on")

    def which(self) -> list[forms.BoundField]:
        return [self[name] for name in ("type", "first_tag", "last_tag", "file", "tags")]

    def what(self) -> list[forms.BoundField]:
        return [self[name] for name in ("colour", "reward_class", "lot", "received_on")]

    def values(self) -> dict[str, str]:
        return {f.name: self.cleaned_data[f.name] for f in (self["type"], *self.what())}


class ChangeForm(TagsForm):
    ACTIONS = {
        "issue": "Issue to a crew",
        "take_back": "Put back in stock",
        "lost": "Mark as lost",
        "retired": "Retire",
        "reward": "Set the reward class",
        "void": "Void: received by mistake",
    }
    WAYS = (*TagsForm.WAYS, "lot")

    lot = _text("Lot", "Every tag of this type in it.")
    action = forms.ChoiceField(choices=list(ACTIONS.items()))
    issued_on = _date("Issued on")
    # The page sends `ask`. Its question sends back `shown`: the tags that it listed, by key.
    ask = forms.BooleanField(required=False)
    shown = forms.RegexField(r"^[0-9]{1,18}( [0-9]{1,18})*$", required=False)

    def which(self) -> list[forms.BoundField]:
        return [self[name] for name in ("type", "first_tag", "last_tag", "lot", "file", "tags")]

    def what(self) -> list[forms.BoundField]:
        return [self[name] for name in ("action", "issued_to", "issued_on", "reward_class")]

    def chosen(self) -> list[StockTag]:
        if shown := self.cleaned_data["shown"]:
            pks = list(map(int, shown.split()))
            return moving.still_stocked(self.program, self.cleaned_data["type"], pks)
        if self.way() == "lot":
            return moving.of_lot(self.program, self.cleaned_data["type"], self.cleaned_data["lot"])
        return moving.named(self.program, self.cleaned_data["type"], self.codes())

    def values(self) -> dict[str, str]:
        data, action = self.cleaned_data, self.cleaned_data["action"]
        if action == "issue" and not data["issued_to"]:
            raise refusal("issued_to", "Name the crew.", "required")
        if action != "reward" and data["reward_class"]:
            raise refusal("reward_class", "Setting a reward class is an action of its own.")
        return {
            "issue": {"issued_to": data["issued_to"], "issued_on": data["issued_on"]},
            "take_back": {"issued_to": "", "issued_on": "", "withdrawn": ""},
            "reward": {"reward_class": data["reward_class"]},
        }.get(action, {"withdrawn": action})


class TagFilters(forms.Form):
    tag = _text("Tag", longest=40)
    state = forms.ChoiceField(choices=[("", "Any"), *State.choices], required=False)
    type = forms.ChoiceField(choices=[("", "Any"), *TagType.choices], required=False)
    lot = _text("Lot")
    issued_to = _text("Crew")
