"""Find anglers, tie each return to one, and merge duplicates."""

import copy
import hashlib
import re
from collections.abc import Mapping
from typing import Any, NamedTuple
from uuid import uuid5

from django.db.models import Count, OuterRef, Q, QuerySet, Subquery
from django.db.models.functions import Coalesce
from django.utils import timezone

from fieldlog.core.database import chunks
from fieldlog.core.errors import refusal
from fieldlog.core.models import Program, Revision
from fieldlog.core.models.record import name_key
from fieldlog.core.write.writer import Writer
from fieldlog.hotline.kinds import ANGLERS, CONTACT
from fieldlog.hotline.models import Angler, Report, ReportLine, Reward, phone_key
from fieldlog.tagging.kinds import RETURNS
from fieldlog.tagging.models import Return

FEWEST_DIGITS, MOST_WORDS = 4, 6
ADDRESS = ("address", "city", "state", "postal_code")
_TELLING = ("name_key", "phone_key", "email", "address")


def search(program: Program, *typed: str) -> QuerySet[Angler]:
    """Anglers that fit any of these: part of a phone number, an email, or the words of a name."""
    fits = Q(pk__in=[])
    for text in typed:
        words = name_key(text.replace(",", " ")).split()[:MOST_WORDS]
        if "@" in text:
            fits |= Q(email__iexact=text.strip())
        elif re.search(r"[^\W\d]", text):
            fits |= Q(*(Q(name_key__contains=word) for word in words))
        elif len(phone_key(text)) >= FEWEST_DIGITS:
            fits |= Q(phone_key__contains=phone_key(text))
    return with_counts(Angler.objects.live(program).filter(fits))


def with_counts(anglers: QuerySet[Angler]) -> QuerySet[Angler]:
    lines = ReportLine.objects.filter(report__angler=OuterRef("pk"), tag_return__voided_at=None)
    counted = lines.values("report__angler").annotate(count=Count("*")).values("count")
    return anglers.annotate(returns=Coalesce(Subquery(counted), 0)).order_by("name_key", "pk")


def likely_duplicates(angler: Angler) -> QuerySet[Angler]:
    """Others with this name, phone, email or street. `angler` need not be saved."""
    shared = Q(pk__in=[])
    for field in _TELLING:
        if value := getattr(angler, field):
            shared |= Q(**{f"{field}__iexact": value})
    return with_counts(Angler.objects.live(angler.program).filter(shared).exclude(pk=angler.pk))


def maybe_listed_twice(program: Program) -> QuerySet[Angler]:
    """Those who share a name or a phone with another angler."""
    live, shared = Angler.objects.live(program), Q(pk__in=[])
    for field in ("name_key", "phone_key"):
        counted = live.exclude(**{field: ""}).values(field).annotate(count=Count("*"))
        shared |= Q(**{f"{field}__in": counted.filter(count__gt=1).values(field)})
    return with_counts(live.filter(shared))


def known_as(
    program: Program, name: str, phone: str, email: str = "", address: str = ""
) -> Angler | None:
    """The one angler with this name and this phone or email, and nothing else against it.

    A name alone may be a namesake's and a phone alone a relative's, so neither tells a person.
    """
    reached = Q(phone_key=phone_key(phone)) if phone_key(phone) else Q()
    reached |= Q(email__iexact=email) if email else Q()
    if not (name and reached):
        return None
    entries = Angler.objects.filter(
        Q(voided_at=None) | Q(merged_into__isnull=False, merged_into__voided_at=None),
        reached,
        program=program,
        name_key=name_key(name),
    )
    given = {"phone": phone, "email": email, "address": address}
    fitting = {
        one.merged_into or one
        for one in entries.select_related("merged_into")
        if not differences(one, given)
    }
    return fitting.pop() if len(fitting) == 1 else None


class Difference(NamedTuple):
    label: str
    on_file: str
    given: str
    fields: Mapping[str, str]  # the columns as they are on file


def differences(angler: Angler, contact: Mapping[str, str]) -> list[Difference]:
    """Where both have a phone, an email or an address, and it is not the same."""
    found = []
    for label, names in (("phone", ("phone",)), ("email", ("email",)), ("address", ADDRESS)):
        key = phone_key if label == "phone" else name_key
        stored = {name: getattr(angler, name) for name in names}
        given = {name: contact.get(name) or "" for name in names}
        if any(stored[n] and given[n] and key(stored[n]) != key(given[n]) for n in names):
            on_file, new = (", ".join(filter(None, one.values())) for one in (stored, given))
            found.append(Difference(label, on_file, new, stored))
    return found


def filled_in(angler: Angler, typed: Mapping[str, str]) -> dict[str, str]:
    """What the desk's fields take when this angler is chosen. New details stay as typed."""
    fields = {name: getattr(angler, name) or typed.get(name, "") for name in CONTACT}
    for difference in differences(angler, typed):
        is_search = difference.label == "phone" and phone_key(difference.given) in angler.phone_key
        if not is_search:
            fields |= {name: typed.get(name, "") for name in difference.fields}
    return fields


def details_digest(tag_return: Return) -> str:
    given = f"{name_key(tag_return.angler_name)}\n{phone_key(tag_return.angler_phone)}"
    return hashlib.sha256(given.encode()).hexdigest() if given.strip() else ""


def add_angler(writer: Writer, details: Mapping[str, str], first: Return) -> Angler:
    """The id comes from the first return, so exports of both kinds load as one angler."""
    angler = writer.edited(ANGLERS, Angler(program=writer.program), details)
    uuid = uuid5(first.uuid, "angler")
    if not Angler.objects.filter(program=writer.program, uuid=uuid).exists():
        angler.uuid = uuid
    writer.store(ANGLERS, angler, Revision.Action.CREATED)
    return angler


def follow_returns(writer: Writer, **kwargs: Any) -> None:
    """Give an angler and a report to each return whose name or phone is new or corrected."""
    for chunk in chunks(writer.latest(RETURNS).values()):
        stored = ReportLine.objects.filter(tag_return__in=chunk).select_related("report__angler")
        lines = {line.tag_return_id: line for line in stored}
        named = [uuid5(one.uuid, "angler") for one in chunk if details_digest(one)]
        made = {a.uuid: a for a in Angler.objects.live(writer.program).filter(uuid__in=named)}
        for tag_return in chunk:
            line = lines.get(tag_return.pk) or ReportLine(tag_return=tag_return)
            if tag_return.erased or line.details_digest == details_digest(tag_return):
                continue
            before = line.report.angler if line.pk else None
            angler = _angler_of(
                writer, tag_return, before, made.get(uuid5(tag_return.uuid, "angler"))
            )
            # What a web form said stays with the angler who sent it.
            if line.pk and line.report.lines.count() == 1 and not line.report.as_sent:
                Report.objects.filter(pk=line.report_id).update(angler=angler)
            elif not line.pk or angler != before:
                line.report = Report.objects.create(
                    program=writer.program,
                    angler=angler,
                    source=writer.actor.source,
                    taken_by=writer.actor.user,
                )
            line.details_digest = details_digest(tag_return)
            line.save()


def _angler_of(
    writer: Writer, tag_return: Return, before: Angler | None, own: Angler | None
) -> Angler | None:
    """`own` is the angler who was made from this very return, here or in an exported program."""
    name, phone = tag_return.angler_name, tag_return.angler_phone
    if not details_digest(tag_return):
        return None
    if known := known_as(writer.program, name, phone):
        return known
    if own and (own.name_key, own.phone_key) == (name_key(name), phone_key(phone)):
        return own
    if before and before == own:
        same_name = name and before.name_key == name_key(name)
        same_phone = before.phone_key and before.phone_key == phone_key(phone)
        only_return = ReportLine.objects.filter(report__angler=before).count() == 1
        if only_return and (same_name or same_phone):  # A correction, not another person.
            corrected = writer.edited(ANGLERS, before, {"name": name, "phone": phone})
            writer.store(ANGLERS, corrected, Revision.Action.CHANGED, ANGLERS.dump(before))
            return corrected
    return add_angler(writer, {"name": name, "phone": phone}, tag_return)


def merge(writer: Writer, kept: Angler, duplicate: Angler, its_details: bool = False) -> Angler:
    """The kept angler takes the other's reports and rewards, and the details that it lacks.

    With `its_details`, the other's phone, email and address also replace the kept one's.
    """
    writer.authorize(ANGLERS)
    if kept.pk == duplicate.pk:
        raise refusal(None, "Choose two different anglers.")
    if kept.voided_at or duplicate.voided_at:
        raise refusal(None, "One of these anglers is void, erased or already merged.", "voided")
    # An address is taken whole, or its parts could come from two homes.
    wanted = [n for n in (*CONTACT, "notes") if n not in ADDRESS and not getattr(kept, n)]
    wanted += ADDRESS if duplicate.address and not kept.address else ()
    if its_details:
        wanted += [n for one in differences(kept, ANGLERS.dump(duplicate)) for n in one.fields]
    merged = writer.edited(ANGLERS, kept, {name: getattr(duplicate, name) for name in wanted})
    writer.store(ANGLERS, merged, Revision.Action.CHANGED, ANGLERS.dump(kept))

    Report.objects.filter(angler=duplicate).update(angler=kept)
    Reward.objects.filter(angler=duplicate).update(angler=kept)
    Angler.objects.filter(merged_into=duplicate).update(merged_into=kept)
    gone = copy.copy(duplicate)
    gone.merged_into, gone.voided_at = kept, timezone.now()
    writer.store(ANGLERS, gone, Revision.Action.VOIDED, ANGLERS.dump(duplicate))
    return merged
