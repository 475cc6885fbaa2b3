from django import template

from fieldlog.core.models import Program
from fieldlog.exchange.exports.geojson import has_places
from fieldlog.exchange.models import Import

register = template.Library()
register.filter(has_places)


@register.simple_tag
def has_partial_import(program: Program) -> bool:
    return Import.objects.filter(program=program, is_partial=True).exists()
