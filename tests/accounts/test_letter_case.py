import pytest
from django.db import IntegrityError, connection

from labpool.accounts.models import Role, User
from labpool.accounts.services import add_user, spelling_of
from labpool.refusals import Refusal

pytestmark = pytest.mark.django_db


def add(name):
    return add_user(user=None, username=name, role=Role.VIEWER, password=None)


@pytest.mark.parametrize(
    ("first", "second"), [("Özlem", "özlem"), ("Σοφοκλής", "ΣΟΦΟΚΛΉΣ"), ("Weiß", "WEISS"), ("ana", "ａｎａ")]
)
def test_a_name_is_one_account_in_any_case_and_alphabet(first, second):
    account = add(first)
    with pytest.raises(Refusal, match="taken"):
        add(second)
    assert spelling_of(second) == first
    with pytest.raises(IntegrityError):  # as when two processes add it in the same moment
        User.objects.create(username=second, name_key=account.name_key)


def test_two_accounts_of_an_earlier_release_each_keep_their_own_spelling():
    add("Özlem")
    User.objects.create(username="özlem")
    assert [spelling_of(name) for name in ("Özlem", "özlem", "ÖZLEM")] == ["Özlem", "özlem", "ÖZLEM"]
    with pytest.raises(Refusal, match="taken"):
        add("ÖZLEM")


def test_searches_on_sqlite_fold_every_letter():
    if connection.vendor != "sqlite":
        pytest.skip("PostgreSQL folds by its own locale")
    account, _ = add("Özlem_1"), add("Özlemx1")
    assert (
        User.objects.get(username__iexact="öZLEM_1")
        == User.objects.get(username__icontains="öZLEM_")
        == account
    )
    assert not User.objects.filter(username__iexact="öZLEM")
