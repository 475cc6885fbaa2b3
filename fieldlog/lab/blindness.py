"""Keep each reader from the others' reads until they have made their own."""

from django.contrib.auth.base_user import AbstractBaseUser
from django.db.models import Exists, OuterRef, Q, QuerySet

from fieldlog.core.accounts.access import Actor
from fieldlog.core.errors import refusal
from fieldlog.core.models import Revision, Role
from fieldlog.core.models.record import name_key
from fieldlog.lab.models import Ageing, AgeRead, Specimen


def is_blind(actor: Actor) -> bool:
    """Whoever has the lab role is, even a manager."""
    return actor.user is not None and Role.LAB in actor.roles


def own(actor: Actor) -> Q:
    """The reads that this member made or typed in."""
    assert actor.user is not None
    return _made_by(actor.user)


def visible(reads: QuerySet[AgeRead], actor: Actor) -> QuerySet[AgeRead]:
    if not is_blind(actor):
        return reads
    # Void reads count: what was once seen stays seen.
    have_read = AgeRead.objects.filter(own(actor), specimen=OuterRef("specimen"))
    settled = Q(specimen__ageing__in=(Ageing.AGREED, Ageing.DECIDED))
    return reads.filter(Q(Exists(have_read)) | settled)


def check_change(actor: Actor, old: AgeRead | None, new: AgeRead) -> None:
    """Refuse what would let a reader bring a read into line with one that they have seen."""
    if actor.analyses or actor.user is None or (old and _reading(old) == _reading(new)):
        return
    reads = AgeRead.objects.filter(specimen=(old or new).specimen)
    mine = reads.filter(own(actor))
    if old is None:
        is_second_try = mine.filter(reader_key=new.reader_key, structure=new.structure).exists()
    elif not mine.filter(pk=old.pk).exists():
        raise refusal(None, "Only its reader or an analyst can change a read.", "forbidden")
    elif new.specimen != old.specimen:
        message = "A read cannot move to another specimen. Void it, and enter it there."
        raise refusal("specimen", message)
    else:
        is_second_try = (new.age, new.spawning_marks) != (old.age, old.spawning_marks)
    if is_second_try and reads.exclude(own(actor)).exists():
        message = (
            "Someone else has read this specimen too, so your read stands. "
            "Decide a final age, or ask an analyst to correct a slip."
        )
        raise refusal("age", message)


def check_decision(actor: Actor, specimen: Specimen) -> None:
    """A final age opens the reads to everyone, so it must not be a way round making one."""
    if actor.analyses:
        return
    reads = AgeRead.objects.filter(specimen=specimen, voided_at=None)
    lacks_second = specimen.second_read and reads.values("reader_key").distinct().count() < 2
    if lacks_second and not _another_could_not_read(specimen, reads):
        raise refusal("specimen", "This specimen needs a second read first.")
    if reads.exists() and not visible(reads, actor).exists():
        raise refusal("specimen", "Read this specimen yourself before you decide its age.")


def _another_could_not_read(specimen: Specimen, reads: QuerySet[AgeRead]) -> bool:
    """That stands for the second read, unless it is the first reader's own word."""
    history = Revision.objects.filter(
        program=specimen.program_id, kind="specimens", record_uuid=specimen.uuid
    )
    marked = history.filter(changes__has_key="unreadable").order_by("version").last()
    if not (specimen.unreadable and marked):
        return False
    return marked.user is None or not reads.filter(_made_by(marked.user)).exists()


def _made_by(user: AbstractBaseUser) -> Q:
    return Q(entered_by=user) | Q(reader_key=name_key(user.get_username()))


def _reading(read: AgeRead) -> tuple[object, ...]:
    return read.specimen_id, read.reader, read.structure, read.age, read.spawning_marks
