"""Accounts, passwords and API tokens. `user=None` is the command line, which needs no role."""

from axes.models import AccessAttempt
from django.conf import settings
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction
from django.db.models import Q, QuerySet, Sum
from django.utils import timezone
from django.utils.crypto import constant_time_compare, salted_hmac
from knox.models import AuthToken

from labpool.accounts import audit
from labpool.accounts.letter_case import folded
from labpool.accounts.models import Role, User
from labpool.accounts.validation import is_storable, validate
from labpool.refusals import Conflict, Forbidden, Refusal

NAME_TAKEN = "That name is taken."


def _require_admin(user: User | None) -> None:
    if user is not None:
        user.require(Role.ADMIN, "manage accounts")


def _set_password(account: User, password: str) -> None:
    try:
        validate_password(password, account)
    except ValidationError as error:
        raise Refusal(*error.messages, field="password") from None
    account.set_password(password)


@transaction.atomic
def add_user(
    *, user: User | None, username: str, role: str, password: str | None, full_name: str = ""
) -> User:
    """With no password the account can only use tokens."""
    _require_admin(user)
    if not username:
        raise Refusal("Give the account a name.", field="username")
    account = User(username=username, name_key=folded(username), role=role, full_name=full_name)
    account.set_unusable_password()
    if is_storable(username) and User.objects.filter(name_key=account.name_key).exists():
        raise Refusal(NAME_TAKEN, field="username")
    validate(account)
    if password is not None:
        _set_password(account, password)
    try:
        account.save()
    except IntegrityError:  # someone else added it in the same moment
        raise Refusal(NAME_TAKEN, field="username") from None
    audit.record(user, "account added", account, after={"role": role, "full_name": full_name})
    return account


@transaction.atomic
def edit_user(*, user: User, account: User, role: str, is_active: bool, full_name: str) -> User:
    _require_admin(user)
    admins = list(User.objects.select_for_update(no_key=True).filter(role=Role.ADMIN, is_active=True))
    if admins == [account] and not (is_active and role == Role.ADMIN):
        raise Conflict("This is the only admin. Make someone else an admin first.", field="role")
    account = User.objects.get(pk=account.pk)
    before = {"role": account.role, "is_active": account.is_active, "full_name": account.full_name}
    account.role, account.is_active, account.full_name = role, is_active, full_name
    validate(account)
    account.save(update_fields=list(before))
    audit.record_edit(user, "account edited", account, before)
    return account


@transaction.atomic
def set_password(*, user: User | None, account: User, password: str) -> None:
    if user != account:
        _require_admin(user)
    _set_password(account, password)
    account.save(update_fields=["password"])
    _failed_logins(account).delete()
    audit.record(user, "password set", account)


def change_password(*, user: User, current: str, password: str) -> None:
    if not user.check_password(current):
        raise Refusal("This is not your current password.", field="current")
    set_password(user=user, account=user, password=password)


def spelling_of(username: str) -> str:
    """The account's own spelling of a name typed in any letter case, unless that fits two accounts."""
    key = folded(username)
    candidates = User.objects.filter(Q(name_key=key) | Q(name_key=None)).values_list("username", flat=True)
    alike = [name for name in candidates if folded(name) == key]
    return alike[0] if len(alike) == 1 else username


def _failed_logins(account: User) -> "QuerySet[AccessAttempt]":
    attempts: QuerySet[AccessAttempt] = AccessAttempt.objects.filter(username=account.username)
    return attempts


def locked_out() -> set[str]:
    """The names that cannot log in just now, from one PC or more."""
    recent = AccessAttempt.objects.filter(attempt_time__gte=timezone.now() - settings.AXES_COOLOFF_TIME)
    counted = recent.values("username", "ip_address").annotate(failures=Sum("failures_since_start"))
    return {str(row["username"]) for row in counted.filter(failures__gte=settings.AXES_FAILURE_LIMIT)}


@transaction.atomic
def lift_lock_out(*, user: User, account: User) -> None:
    _require_admin(user)
    deleted, _ = _failed_logins(account).delete()
    if deleted:
        audit.record(user, "lock-out lifted", account)


@transaction.atomic
def issue_token(*, user: User | None, account: User) -> str:
    """The token is shown this once: only its hash is kept."""
    _require_admin(user)
    if not account.is_active:
        raise Conflict(f"{account} is not in use, so a token would not work.")
    stored, token = AuthToken.objects.create(account)
    audit.record(user, "token issued", account, after={"token": stored.token_key[:8]})
    return str(token)


@transaction.atomic
def revoke_token(*, user: User, account: User, token_key: str) -> None:
    _require_admin(user)
    if not is_storable(token_key):
        raise Refusal("That is not a token's key.")
    deleted, _ = AuthToken.objects.filter(user=account, token_key=token_key).delete()
    if deleted:
        audit.record(user, "token revoked", account, before={"token": token_key[:8]})


def first_account_key() -> str | None:
    """The secret in the link that creates the first account. It lapses once any account exists."""
    if User.objects.exists():
        return None
    return salted_hmac("labpool first account", "", algorithm="sha256").hexdigest()[:32]


def opens_first_account(key: str) -> bool:
    expected = first_account_key()
    return expected is not None and constant_time_compare(key, expected)


@transaction.atomic
def add_first_user(*, key: str, username: str, password: str, full_name: str = "") -> User:
    if not opens_first_account(key):
        raise Forbidden("This link has been used. Log in, or ask an admin for an account.")
    return add_user(user=None, username=username, role=Role.ADMIN, password=password, full_name=full_name)
