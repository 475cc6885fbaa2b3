from django import template

from fieldlog.core.models import Program
from fieldlog.exchange.models import Import

register = template.Library()


@register.simple_tag
def has_partial_import(program: Program) -> bool:
    return Import.objects.filter(program=program, is_partial=True).exists()
