import pytest
from django.db import connection


@pytest.mark.django_db
def test_a_connection_is_tuned_except_where_a_setting_was_chosen():
    other = connection.copy()
    if connection.vendor == "postgresql":
        other.settings_dict["OPTIONS"]["options"] = "-c work_mem=7MB"
        expected = {"SHOW jit": "off", "SHOW random_page_cost": "1.1", "SHOW work_mem": "7MB"}
    else:
        expected = {"PRAGMA synchronous": 2}  # FULL
    try:
        with other.cursor() as cursor:
            found = {query: cursor.execute(query).fetchone()[0] for query in expected}
    finally:
        other.close()

    assert found == expected
