import re

import pytest
from django.test import Client
from knox.models import AuthToken

from labpool.accounts.models import AuditEntry, User
from labpool.lab.models import Lab, Layout
from labpool.lab.services.files.uploads import remember_layout
from tests.lab_driver import PASSWORD

NEW = {"username": "ada", "role": "supervisor", "password": PASSWORD, "again": PASSWORD}


@pytest.fixture
def admin(lab):
    return lab.client(lab.admin)


def can_log_in(name, password=PASSWORD):
    return Client().post("/login/", {"username": name, "password": password}).status_code == 302


def token_works(token):
    return (
        Client().get("/api/v1/plan/curves/", headers={"Authorization": f"Token {token}"}).status_code == 200
    )


def test_an_added_account_can_log_in_and_is_on_record_without_its_password(admin):
    admin.post("/accounts/new/", NEW)
    entry = AuditEntry.objects.first()
    assert can_log_in("ada")
    assert (entry.user_name, entry.subject, entry.after) == (
        "admin",
        "ada",
        {"role": "supervisor", "full_name": ""},
    )


@pytest.mark.parametrize(
    ("wrong", "field"),
    [
        ({"username": "Viewer"}, "username"),
        ({"username": "a b"}, "username"),
        ({"role": "owner"}, "role"),
        ({"full_name": "\x07"}, "full_name"),
        ({"password": "", "again": ""}, "password"),
        ({"password": "short", "again": "short"}, "password"),
    ],
)
def test_a_mistake_in_a_new_account_is_shown_at_its_field(admin, wrong, field):
    assert list(admin.post("/accounts/new/", NEW | wrong).context["form"].errors) == [field]
    assert User.objects.count() == 4


def test_a_program_s_account_has_no_password(admin):
    admin.post("/accounts/new/", {"username": "lims", "role": "viewer", "for_program": "on"})
    assert not User.objects.get(username="lims").has_usable_password()


def test_a_token_is_shown_once_and_works_until_it_is_revoked(lab, admin):
    page = f"/accounts/{lab.viewer.pk}/"
    [token] = re.findall(r'value="([0-9a-f]{64})"', admin.post(page, {"issue": ""}).text.split("Role and")[0])
    assert token_works(token)
    assert token not in admin.get(page).text
    assert token not in str([*AuthToken.objects.values(), *AuditEntry.objects.values()])
    admin.post(page, {"revoke": AuthToken.objects.get().token_key})
    assert not token_works(token)
    assert [entry.action for entry in AuditEntry.objects.all()[:2]] == ["token revoked", "token issued"]


def test_revoking_what_is_no_token_is_refused_plainly(lab, admin):
    assert "not a token" in admin.post(f"/accounts/{lab.viewer.pk}/", {"revoke": "\0"}, follow=True).text


def test_an_account_out_of_use_loses_its_login_session_and_tokens_at_once(lab, admin):
    page, token, session = f"/accounts/{lab.viewer.pk}/", lab.token(lab.viewer), lab.client(lab.viewer)
    admin.post(page, {"role": "viewer"})
    assert (can_log_in("viewer"), token_works(token), session.get("/audit/").status_code) == (
        False,
        False,
        302,
    )
    assert "not in use, so a token" in admin.post(page, {"issue": ""}).text


@pytest.mark.parametrize("edit", [{"role": "viewer", "is_active": "on"}, {"role": "admin"}])
def test_the_only_admin_cannot_step_down(lab, admin, edit):
    assert "only admin" in admin.post(f"/accounts/{lab.admin.pk}/", edit).text
    assert User.objects.get(pk=lab.admin.pk).is_admin


def test_a_reset_password_ends_the_old_one_its_sessions_and_a_lock_out(lab, admin):
    session = lab.client(lab.viewer)
    assert not any(can_log_in("viewer", "wrong") for _ in range(5))
    admin.post(f"/accounts/{lab.viewer.pk}/password/", {"password": "a-fresh-one!", "again": "a-fresh-one!"})
    assert (can_log_in("viewer"), can_log_in("viewer", "a-fresh-one!")) == (False, True)
    assert session.get("/audit/").status_code == 302


def test_a_supervisor_can_neither_see_nor_change_accounts(lab):
    client, page = lab.client(lab.supervisor), f"/accounts/{lab.supervisor.pk}/"
    for address in ("/accounts/", "/accounts/new/", page, f"{page}password/"):
        assert client.get(address).status_code == 403
        assert client.post(address, NEW | {"issue": ""}).status_code == 403


def test_a_supervisor_names_the_lab_and_forgets_a_layout(lab):
    remember_layout(user=lab.technician, kind="results", signature="s", columns={"ct": "<Zyklus>"})
    client, forget = lab.client(), {"forget": Layout.objects.get().pk}
    assert "&lt;Zyklus&gt;" in client.get("/lab/").text
    assert lab.client(lab.technician).post("/lab/", forget).status_code == 403
    for name in ("North Lab", "South Lab"):
        client.post("/lab/", {"name": name, "paper": "letter"})
    assert [client.post("/lab/", forget).status_code for _ in range(2)] == [302, 302]
    assert (Lab.get().name, Lab.get().paper, Layout.objects.count()) == ("South Lab", "letter", 0)
