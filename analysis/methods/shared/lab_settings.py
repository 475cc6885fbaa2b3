"""The filters that the lab's analyses share."""

from analysis.methods.shared.fish_settings import LengthRange
from analysis.methods.shared.settings import length_field, name_field, years_field


class SpecimenFilters(LengthRange):
    years = years_field()
    site = name_field("Site", "Blank is all.")
    min_length_mm = length_field("Least length (mm)")
    max_length_mm = length_field("Greatest length (mm)")
