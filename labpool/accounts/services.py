"""Accounts, passwords and API tokens. `user=None` is the command line, which needs no role."""

from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.crypto import constant_time_compare, salted_hmac
from knox.models import AuthToken

from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.accounts.validation import validate
from labpool.refusals import Conflict, Forbidden, Refusal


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
    account = User(username=username, role=role, full_name=full_name)
    account.set_unusable_password()
    validate(account)
    if password is not None:
        _set_password(account, password)
    account.save()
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
    audit.record(user, "password set", account)


@transaction.atomic
def issue_token(*, user: User | None, account: User) -> str:
    """The token is shown this once: only its hash is kept."""
    _require_admin(user)
    stored, token = AuthToken.objects.create(account)
    audit.record(user, "token issued", account, after={"token": stored.token_key[:8]})
    return str(token)


@transaction.atomic
def revoke_token(*, user: User, account: User, token_key: str) -> None:
    _require_admin(user)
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
