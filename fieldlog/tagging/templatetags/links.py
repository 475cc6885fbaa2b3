from django import template
from django.db.models import Q, QuerySet

from fieldlog.core.models import Program, Record
from fieldlog.harvest.models import Scan
from fieldlog.sampling.models import Fish
from fieldlog.tagging.models import Encounter, Individual, Release, Return, Tag, TagType

register = template.Library()

FISH_LINKS = ("release__fish", "encounters__fish")


@register.simple_tag
def individuals_of(record: Release | Fish | Return | Scan) -> QuerySet[Individual]:
    if isinstance(record, Release):
        linked = Q(release=record)
    elif isinstance(record, Fish):
        # Two look-ups, as an OR across the joins would read every individual.
        ways = (Individual.objects.filter(**{way: record}) for way in FISH_LINKS)
        linked = Q(pk__in=[pk for found in ways for pk in found.values_list("pk", flat=True)])
    elif isinstance(record, Return):
        linked = Q(encounters__tag_return=record)
    else:
        linked = Q(encounters__scan=record)
    found = Individual.objects.filter(linked).select_related("program", "release__species")
    return found.distinct().order_by("release__date", "pk")


@register.simple_tag
def programs_with_same_tag(record: Record) -> QuerySet[Program]:
    """For a return that matches nothing here, the other programs that released such a tag."""
    unmatched = Encounter.objects.filter(link=Encounter.Link.UNMATCHED, tag_return=record.pk)
    keys = (
        unmatched.values_list("tag_key", "tag2_key").first() if isinstance(record, Return) else ()
    )
    tags = Tag.objects.filter(type=TagType.EXTERNAL, key__in=keys or ())
    return Program.objects.filter(pk__in=tags.values("individual__program"))
