import django.db.models.deletion
from django.db import migrations, models

# The sum keeps SQLite from starting at the program's fish, and not at the tag's key.
OF_ITS_FISH = (
    "JOIN tagging_individual i ON i.id = individual_id WHERE i.program_id + 0 = s.program_id"
)
SEEN = f"SELECT 1 FROM tagging_encounter {OF_ITS_FISH}"
FILL = f"""
    INSERT INTO stock_listedstate (tag_id, program_id, state)
    SELECT s.id, s.program_id, CASE
        WHEN EXISTS (
            SELECT 1 FROM tagging_tag t {OF_ITS_FISH} AND t.key = s.key AND t.type = s.type
        ) THEN CASE
            WHEN s.type = 'external' AND EXISTS ({SEEN} AND event = 'return' AND tag_key = s.key)
                OR s.type = 'external' AND EXISTS ({SEEN} AND event = 'return' AND tag2_key = s.key)
                OR s.type = 'pit' AND EXISTS ({SEEN} AND event = 'scan' AND pit_key = s.key)
            THEN 'returned' ELSE 'applied' END
        WHEN s.withdrawn <> '' THEN s.withdrawn
        WHEN s.issued_to <> '' THEN 'issued'
        ELSE 'in_stock' END
    FROM stock_stocktag s WHERE s.voided_at IS NULL
"""


class Migration(migrations.Migration):
    dependencies = [
        ("core", "0015_own_fields"),
        ("stock", "0004_waters"),
        ("tagging", "0007_own_fields"),
    ]

    operations = [
        migrations.CreateModel(
            name="ListedState",
            fields=[
                (
                    "tag",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="listed",
                        serialize=False,
                        to="stock.stocktag",
                    ),
                ),
                ("state", models.CharField(max_length=10)),
                (
                    "program",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="core.program",
                    ),
                ),
            ],
            options={
                "indexes": [
                    models.Index(fields=["program", "state", "tag"], name="stock_tags_by_state")
                ],
            },
        ),
        migrations.RunSQL(FILL, migrations.RunSQL.noop),
    ]
