from datetime import timedelta

import pytest
from axes.models import AccessAttempt
from django.contrib.sessions.models import Session
from django.db.models import F
from django.test import Client

from labpool.accounts.models import AuditEntry, User
from labpool.accounts.services import first_account_key
from labpool.lab.models import Lab
from tests.lab_driver import PASSWORD

FIRST = {
    "lab_name": "North Lab",
    "paper": "letter",
    "username": "ada",
    "password": PASSWORD,
    "again": PASSWORD,
}


def log_in(name, password=PASSWORD, *, client=None, address="10.0.0.7", **more):
    typed = {"username": name, "password": password, **more}
    return (client or Client()).post("/login/", typed, REMOTE_ADDR=address)


def lock_out(name):
    return [log_in(name, "wrong") for _ in range(5)][-1]


def is_logged_in(client):
    return client.get("/password/").status_code == 200


def test_with_no_account_the_login_points_to_the_printed_link_without_giving_it(db, client):
    text = client.get("/login/").text
    assert "labpool serve" in text
    assert first_account_key() not in text


def test_the_first_account_is_an_admin_names_the_lab_and_is_logged_in(db, client):
    link = f"/welcome/{first_account_key()}/"
    assert client.post(link, FIRST).url == "/"
    assert (User.objects.get().role, Lab.get().name, Lab.get().paper) == ("admin", "North Lab", "letter")
    assert is_logged_in(client)
    assert Client().post(link, FIRST | {"username": "bob"}).status_code == 404
    assert User.objects.count() == 1


@pytest.mark.parametrize("key", ["0" * 32, "é"])
def test_a_wrong_link_creates_nobody(db, client, key):
    assert client.post(f"/welcome/{key}/", FIRST).status_code == 404
    assert not User.objects.exists()


@pytest.mark.parametrize(
    ("wrong", "field"),
    [
        ({"again": "another-one"}, "again"),
        ({"password": "password", "again": "password"}, "password"),
        ({"username": "two words"}, "username"),
        ({"lab_name": "North\x07Lab"}, "lab_name"),
    ],
)
def test_a_mistake_on_the_first_page_is_shown_at_its_field_and_leaves_the_link_working(
    db, client, wrong, field
):
    answer = client.post(f"/welcome/{first_account_key()}/", FIRST | wrong)
    assert list(answer.context["form"].errors) == [field]
    assert not User.objects.exists()


def test_a_name_logs_in_whatever_its_letter_case_and_goes_where_it_was_going(lab):
    assert log_in("Technician", next="/planner/").url == "/planner/"


def test_the_login_never_sends_anyone_to_another_site(lab):
    assert log_in("viewer", next="https://example.org/").url == "/"


@pytest.mark.parametrize("name", ["a\0b", "a\x07", "x" * 500, ""])
def test_an_impossible_name_is_an_error_on_the_form(lab, name):
    assert log_in(name).context["form"].errors


def test_only_the_practice_lab_shows_its_login(lab, client, settings):
    from labpool.lab.practice import PASSWORD as practice_password

    assert "To try the practice lab" not in client.get("/login/").text
    settings.PRACTICE_LAB = True
    assert practice_password in client.get("/login/").text


def test_five_wrong_passwords_lock_one_name_out_of_one_pc(lab):
    locked = lock_out("technician")
    assert locked.status_code == 429
    assert "Wait 10 minutes" in locked.text
    assert log_in("supervisor").status_code == 302
    assert log_in("technician", address="10.0.0.8").status_code == 302
    assert log_in("technician").status_code == 429
    assert log_in("TECHNICIAN").status_code == 429


def test_a_lock_out_ends_by_itself(lab):
    lock_out("technician")
    AccessAttempt.objects.update(attempt_time=F("attempt_time") - timedelta(minutes=11))
    assert log_in("technician").status_code == 302


def test_a_wrong_password_is_not_stored(lab):
    log_in("technician", "nearly-my-secret")
    assert "nearly-my-secret" not in AccessAttempt.objects.get().post_data


def test_an_admin_sees_and_lifts_a_lock_out(lab):
    lock_out("technician")
    admin = lab.client(lab.admin)
    assert admin.get("/accounts/").text.count("Locked out") == 1
    admin.post(f"/accounts/{lab.technician.pk}/", {"unlock": ""})
    assert log_in("technician").status_code == 302
    assert AuditEntry.objects.first().action == "lock-out lifted"


def test_logging_out_takes_a_post_and_ends_the_session(lab):
    client = lab.client()
    client.get("/logout/")
    assert is_logged_in(client)
    assert client.post("/logout/").url == "/login/"
    assert not is_logged_in(client)


def stay_away(client, minutes):
    session = client.session
    expiry = Session.objects.get(pk=session.session_key).expire_date
    session["active_at"] -= minutes * 60
    session.save()
    Session.objects.filter(pk=session.session_key).update(expire_date=expiry - timedelta(minutes=minutes))


def test_an_idle_hour_logs_out_but_work_puts_it_off(lab):
    client = lab.client()
    assert is_logged_in(client)
    for _ in range(2):
        stay_away(client, 55)
        assert is_logged_in(client)
    stay_away(client, 61)
    assert not is_logged_in(client)


def test_changing_a_password_takes_the_current_one_and_logs_out_other_pcs(lab):
    here, elsewhere = lab.client(lab.viewer), lab.client(lab.viewer)
    new = {"password": "a-fresh-long-one", "again": "a-fresh-long-one"}
    assert "not your current password" in here.post("/password/", new | {"current": "guess"}).text
    assert here.post("/password/", new | {"current": PASSWORD}).status_code == 302
    assert (is_logged_in(here), is_logged_in(elsewhere)) == (True, False)
    assert log_in("viewer", "a-fresh-long-one").status_code == 302
