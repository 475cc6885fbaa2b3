"""The tabs at the top of a program's pages."""

from django import template

from fieldlog.core.navigation import tabs_for

register = template.Library()
register.simple_tag(tabs_for)
