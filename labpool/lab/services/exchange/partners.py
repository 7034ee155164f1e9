"""Setting up the exchange, and the senders and destinations in it."""

import base64
import secrets
from collections.abc import Mapping
from typing import Any

from django.db import transaction
from django.db.models import Max, QuerySet

from labpool import clock
from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.accounts.validation import validate
from labpool.formats.messages.orders import MAX_CODE_LENGTH, BarcodeField
from labpool.lab.models import Assay, Delivery, Destination, Exchange, Release, Sender
from labpool.lab.models.tube import name_key
from labpool.lab.services.common.locking import lock_release_feed
from labpool.lab.services.common.prepared import has_rows
from labpool.lab.services.exchange import addresses
from labpool.refusals import Conflict, Problem, Refusal

SENDER_FIELDS = ("application", "tests", "barcode_field", "submitter", "two_step_acks", "is_active")
DESTINATION_FIELDS = ("name", "kind", "address", "format", "application", "facility", "is_paused")
SECRET_PREFIX = "whsec_"
_ACTION = "set up the exchange with other systems"


def is_on() -> bool:
    return has_rows(Exchange)


def _locked() -> Exchange:
    return Exchange.objects.select_for_update().get_or_create(pk=1)[0]


@transaction.atomic
def save_settings(*, user: User, **values: int) -> Exchange:
    """This turns it on, as does adding a sender or a destination."""
    user.require(Role.ADMIN, _ACTION)
    exchange = _locked()
    for name, value in values.items():
        setattr(exchange, name, value)
    validate(exchange)
    exchange.save()
    audit.record(user, "exchange set up", exchange, after=values)
    return exchange


def assay_codes(sender: Sender, codes: Mapping[int, str] | None = None) -> dict[str, str | None]:
    codes = dict(Assay.objects.values_list("id", "code")) if codes is None else codes
    return {test: codes.get(assay_id) for test, assay_id in sender.tests.items()}


@transaction.atomic
def save_sender(*, user: User, sender: Sender | None = None, **values: Any) -> Sender:
    """`tests` gives an assay's code for each of the sender's, or None for a test that is not ours."""
    user.require(Role.ADMIN, _ACTION)
    _locked()
    sender = Sender.objects.get(pk=sender.pk) if sender else Sender()
    before = _described(sender) if sender.pk else {}
    if "tests" in values:
        values["tests"] = _assay_ids(values["tests"])
    _assign(sender, values, "application")
    sender.barcode_field = sender.barcode_field.upper()
    if sender.barcode_field:
        try:
            BarcodeField.parse(sender.barcode_field)
        except ValueError as error:
            raise Refusal(str(error), field="barcode_field") from None
    validate(sender, exclude=("key",))
    if Sender.objects.filter(key=sender.key).exclude(pk=sender.pk).exists():
        raise Refusal(f"{sender} is already a sender.", field="application")
    sender.save()
    _record(user, "sender", sender, before, _described(sender))
    return sender


def _described(sender: Sender) -> dict[str, Any]:
    return {name: getattr(sender, name) for name in SENDER_FIELDS} | {"tests": assay_codes(sender)}


def _assay_ids(tests: Mapping[str, str | None]) -> dict[str, int | None]:
    ids = {code.casefold(): pk for pk, code in Assay.objects.values_list("id", "code")}
    problems = [
        Problem(f"There is no assay with the code {code}.", "tests")
        for code in dict.fromkeys(tests.values())
        if code and code.casefold() not in ids
    ]
    keys = [name_key(test) for test in tests]
    if not all(keys) or len(set(keys)) < len(keys) or any(len(test) > MAX_CODE_LENGTH for test in tests):
        problems.append(
            Problem(f"Give each test's code once, in 1 to {MAX_CODE_LENGTH} characters.", "tests")
        )
    if problems:
        raise Refusal(*problems)
    return {test.strip(): ids[code.casefold()] if code else None for test, code in tests.items()}


def _assign(row: Sender | Destination, values: Mapping[str, Any], named_by: str) -> None:
    for name, value in values.items():
        setattr(row, name, value.strip() if isinstance(value, str) else value)
    row.key = name_key(getattr(row, named_by))


def _record(
    user: User, what: str, row: Sender | Destination, before: dict[str, Any], after: dict[str, Any]
) -> None:
    changed = [name for name in after if after[name] != before.get(name, "")]
    if changed:
        was = {name: before[name] for name in changed if name in before}
        now = {name: after[name] for name in changed}
        audit.record(user, f"{what} {'changed' if before else 'added'}", row, before=was, after=now)


def destinations() -> QuerySet[Destination]:
    return Destination.objects.filter(removed_at=None).order_by("id")


def _fresh(destination: Destination) -> Destination:
    fresh = destinations().select_for_update(no_key=True).filter(pk=destination.pk).first()
    if fresh is None:
        raise Conflict(f"{destination} has been removed.")
    return fresh


@transaction.atomic
def save_destination(
    *, user: User, destination: Destination | None = None, new_secret: bool = False, **values: Any
) -> Destination:
    """A new one gets what is released from now on. A changed one is tried at once."""
    user.require(Role.ADMIN, _ACTION)
    _locked()
    destination = _fresh(destination) if destination else Destination()
    before = {name: getattr(destination, name) for name in DESTINATION_FIELDS} if destination.pk else {}
    _assign(destination, values, "name")
    is_webhook = destination.kind == Destination.Kind.WEBHOOK
    destination.format = destination.format or (
        Destination.Format.FHIR if is_webhook else Destination.Format.HL7
    )
    validate(destination, exclude=("key",))
    _check(destination, before)
    if is_webhook and (new_secret or not destination.secret):
        destination.secret = SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()
    if not destination.pk:
        lock_release_feed()
        destination.cursor = Release.objects.aggregate(last=Max("id", default=0))["last"]
    destination.due_at = clock.now()
    destination.save()
    after = {name: getattr(destination, name) for name in DESTINATION_FIELDS}
    _record(user, "destination", destination, before, after | ({"secret": "renewed"} if new_secret else {}))
    return destination


def _check(destination: Destination, before: Mapping[str, Any]) -> None:
    if Destination.objects.filter(key=destination.key).exclude(pk=destination.pk).exists():
        raise Refusal(f"There is already a destination named {destination}.", field="name")
    if before and before["format"] != destination.format:
        raise Refusal("A destination keeps its format. Add another instead.", field="format")
    if destination.kind == Destination.Kind.MLLP and destination.format != Destination.Format.HL7:
        raise Refusal("MLLP carries only HL7.", field="format")
    if destination.kind == Destination.Kind.WEBHOOK and destination.format != Destination.Format.FHIR:
        raise Refusal("A webhook takes only FHIR.", field="format")
    if (destination.kind, destination.address) != (before.get("kind"), before.get("address")):
        addresses.checked(destination.kind, destination.address)


@transaction.atomic
def remove_destination(*, user: User, destination: Destination) -> None:
    """What it has not had is abandoned. What it had stays on record."""
    user.require(Role.ADMIN, _ACTION)
    destination = _fresh(destination)
    destination.removed_at, destination.secret = clock.now(), ""
    destination.key = f"REMOVED {destination.pk}"  # frees its name; no key has capitals
    destination.save()
    abandoned = destination.deliveries.filter(settled_at=None).update(
        state=Delivery.State.ABANDONED, settled_at=clock.now(), problem="The destination was removed."
    )
    audit.record(user, "destination removed", destination, after={"abandoned": abandoned})
