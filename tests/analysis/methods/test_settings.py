import pytest
from django import forms

from analysis.methods.shared.settings import years_field
from analysis.presenting import setting_text


def test_years_are_shown_as_ranges_that_read_back():
    field, years = years_field(), [2001, 2002, 2003, 2004, 2008, 2010, 2011, 2012]

    assert setting_text(field, years) == "2001–2004, 2008, 2010–2012"
    assert field.clean(field.prepare_value(years)) == years


def test_a_list_that_is_not_of_whole_numbers_is_shown_as_given_and_refused():
    assert years_field().prepare_value([2001, "soon"]) == "2001, soon"
    with pytest.raises(forms.ValidationError, match="soon"):
        years_field().clean([2001, "soon"])
