from fieldlog.core.errors import refusal
from fieldlog.core.records import usual_columns
from fieldlog.core.records.columns import Boolean, Choice, Integer, Number, Text
from fieldlog.core.records.registry import Kind, register
from fieldlog.tablet.models import Quota


class Quotas(Kind[Quota]):
    name, title, singular = "quotas", "Quotas", "quota"
    summary = "When the tablet tells a crew to take scales, otoliths or a fin clip."
    subject = "Protocol"
    model = Quota
    analysts_write = False
    key = ("name",)
    ordering = ("name_key",)
    columns = (
        Text("name", required=True, listed=True),
        Choice("take", required=True, listed=True),
        Integer("quota", required=True, listed=True),
        usual_columns.species(),
        Integer("bin_mm", listed=True),
        Boolean("by_sex", listed=True),
        Number("min_length_mm"),
        Number("under_length_mm", listed=True),
        Choice("applies_to"),
        Integer("first_month"),
    )

    def complete(self, record: Quota) -> None:
        if record.under_length_mm and (record.min_length_mm or 0) >= record.under_length_mm:
            raise refusal("under_length_mm", "It must be more than the length to start from.")


QUOTAS = register(Quotas())
