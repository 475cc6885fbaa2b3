from tests.support.records import add, add_all


def test_a_far_length_or_count_is_queried_offline_with_nothing_set_up(program, new_tablet, network):
    add(program, "samples", sample="S1", date=program.today(), site="Ramp", effort_s=600)
    add_all(program, "fish", [{"sample": "S1", "length_mm": 300 + n} for n in range(20)])
    tablet = new_tablet()
    network.up = False
    tablet.tap("New sample", "Ramp", "Typed seconds", "Start")

    tablet.digits(900)
    tablet.tap("Save")
    tablet.sees("Saved 900 mm")
    tablet.digits(3120)
    tablet.tap("Save")
    tablet.sees("A length of 3120 mm is far above the others in this program.")
    tablet.tap("It is right. Save")
    tablet.sees("Saved 3120 mm")
    tablet.tap("Count")
    tablet.digits(25000)
    tablet.tap("Save")
    tablet.sees("A count of 25,000 is far above")
