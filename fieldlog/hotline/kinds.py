from fieldlog.core.accounts.access import Actor
from fieldlog.core.errors import refusal
from fieldlog.core.models import Role
from fieldlog.core.models.record import name_key
from fieldlog.core.records.columns import Boolean, Choice, Date, Number, TagCode, Text
from fieldlog.core.records.registry import Kind, register
from fieldlog.hotline import reward_rules
from fieldlog.hotline.models import Angler, Reward, Status

CONTACT = ("name", "phone", "email", "address", "city", "state", "postal_code")
STEPS = "Who and when"


class Anglers(Kind[Angler]):
    name, title, singular = "anglers", "Anglers", "angler"
    summary = "People who reported a tag, and where to send their rewards."
    subject = "Hotline"
    model = Angler
    readers = writers = (Role.HOTLINE,)
    analysts_write = False
    key = ("name", "phone")
    key_is_unique = False
    ordering = ("name_key", "pk")
    detail_panel = "hotline/angler_panel.html"
    columns = tuple(
        Text(name, personal=True, listed=name in ("name", "phone", "city")) for name in CONTACT
    )

    def complete(self, record: Angler) -> None:
        if record.erased:
            for name in (*CONTACT, "notes"):
                setattr(record, name, "")
        elif not (record.name or record.phone or record.email):
            raise refusal("name", "An angler needs a name, a phone or an email.", "required")

    def may_be_same(self, record: Angler, row: Angler) -> bool:
        """A name alone never gives a namesake's details to this angler."""
        given = {
            n: name_key(getattr(row, n)) for n in ("phone", "email", "address") if getattr(row, n)
        }
        return not given or any(name_key(getattr(record, n)) == text for n, text in given.items())

    def locked(self, record: Angler) -> str:
        if record.erased:
            return "This angler's details were erased."
        return "This duplicate was merged into another angler." if record.merged_into_id else ""


class Rewards(Kind[Reward]):
    name, title, singular = "rewards", "Rewards", "reward"
    summary = "What each returned tag earned, from owed to paid. Returns make their own."
    subject = "Hotline"
    model = Reward
    writers = (Role.HOTLINE,)
    analysts_write = False
    key = ("tag",)
    detail_panel = "hotline/reward_panel.html"
    columns = (
        TagCode("tag", required=True, listed=True),
        Text("angler_name", personal=True, listed=True),
        Number("reward_usd", listed=True),
        Text("prize", listed=True),
        Choice("status", required=True, listed=True),
        Text("reward_class"),
        Boolean("needs_tag"),
        Text("batch", listed=True),
        Text("reference"),
        *(
            column
            for step in reward_rules.STEPS
            for column in (Date(f"{step}_on", section=STEPS), Text(f"{step}_by", section=STEPS))
        ),
    )

    def complete(self, record: Reward) -> None:
        if record.pk is None:
            record.issuer = record.program
        if record.erased:
            record.angler_name = ""
        if record.status in (Status.OWED, Status.WAITING):
            record.status = record.unapproved_status if record.needs_tag else record.status

    def check_change(self, actor: Actor, old: Reward | None, new: Reward) -> None:
        reward_rules.check(actor, old, new)
        reward_rules.stamp(actor, old, new)

    def locked(self, record: Reward) -> str:
        if record.withdrawn:
            return "Its return no longer earns this reward. It comes back if that changes."
        return "This reward was paid, and that is final." if record.status == Status.PAID else ""


ANGLERS = register(Anglers())
REWARDS = register(Rewards())
