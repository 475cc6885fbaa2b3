from django import template

from fieldlog.core.models import Precision
from fieldlog.hotline import offers, payments, spoken, story
from fieldlog.hotline.models import LedgerEntry, Reward
from fieldlog.tagging.models import Release, Return

register = template.Library()
register.filter("dollars", offers.dollars)
register.filter("length_in_words", story.length_in_words)
register.filter("steps_from", payments.steps_from)


@register.filter
def worth(reward: Reward | LedgerEntry) -> str:
    return offers.worth(reward.reward_usd, reward.prize)


@register.filter
def ledger_of(reward: Reward) -> list[LedgerEntry]:
    return list(reward.ledger.order_by("pk"))


@register.filter
def date_in_words(record: Release | Return) -> str:
    return spoken.date_in_words(record.date, getattr(record, "date_precision", Precision.DAY))
