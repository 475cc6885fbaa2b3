from django.contrib.auth.models import User

from fieldlog.core.accounts.logins import logins_of
from fieldlog.sampling.models import Fish


def test_a_tablet_that_is_cut_off_stops_no_other_and_keeps_its_queue(new_tablet, network, page_as):
    lost = new_tablet()
    crew = User.objects.get(username="crew-1")
    (login,) = logins_of(crew)
    assert login.tablets
    other = new_tablet()
    network.up = False
    for tablet, length in ((lost, 301), (other, 402)):
        tablet.start_sample()
        tablet.enter_lengths([length])

    page_as("manager").post(f"/programs/river/members/{crew.pk}/logins/end/", {"login": login.id})
    network.up = True
    lost.sync()
    other.sync()

    assert [fish.length_mm for fish in Fish.objects.all()] == [402]
    lost.log_in(crew)
    lost.sync()
    lost.has_unsent(0)
    assert sorted(fish.length_mm for fish in Fish.objects.all()) == [301, 402]
