"""Write final ages on the fish of a survey, and take them back when they are withdrawn."""

import copy
from collections.abc import Collection

from django.db.models import Q

from fieldlog.core.write.batches import replace_all
from fieldlog.core.write.rows import insert_all, new_row
from fieldlog.core.write.writer import Writer
from fieldlog.lab.models import LentAge
from fieldlog.sampling.kinds import FISH
from fieldlog.sampling.models import Fish


class FishAges:
    def __init__(
        self, writer: Writer, settled: Collection[int | None], linked: Collection[int | None]
    ) -> None:
        """`settled` are the fish whose every label is being settled; `linked` had one of those."""
        self.writer = writer
        found = LentAge.objects.filter(Q(fish__in=settled) | Q(fish__in=linked, fish__labels=None))
        self.lent = {lent.fish_id: lent for lent in found.select_related("fish")}
        self._ended: list[int] = []
        self._begun: list[LentAge] = []
        self._aged: list[tuple[Fish, Fish]] = []

    def give(self, fish: Fish, age: int | None) -> int | None:
        """Returns the fish's age now. Someone's later correction of the fish is left standing."""
        lent = self.lent.pop(fish.pk, None)
        is_as_lent = lent is not None and fish.age == lent.age
        own_age = lent.earlier_age if lent and is_as_lent else fish.age
        if lent and lent.age == age:
            return fish.age
        if lent:
            self._ended.append(lent.pk)
        if age is None:
            return self._write(fish, own_age)
        self._begun.append(new_row(LentAge, fish_id=fish.pk, age=age, earlier_age=own_age))
        return self._write(fish, age)

    def withdraw_the_rest(self) -> None:
        """From the fish that have lost their specimen."""
        for lent in list(self.lent.values()):
            self.give(lent.fish, None)

    def save(self) -> None:
        if self._ended:
            LentAge.objects.filter(pk__in=self._ended).delete()
        insert_all(self._begun, with_keys=False)
        replace_all(self.writer, FISH, self._aged)

    def _write(self, fish: Fish, age: int | None) -> int | None:
        if fish.age != age:
            aged = copy.copy(fish)
            aged.age = age
            self._aged.append((fish, aged))
        return age
