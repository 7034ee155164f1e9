"""The forms of accounts and passwords."""

from typing import Any

from django import forms
from django.contrib.auth.forms import AuthenticationForm

from labpool.accounts import services
from labpool.accounts.models import Role
from labpool.accounts.validation import is_storable
from labpool.lab.models import Lab
from labpool.web.common.forms import EditForm

ROLE_CHOICES = {
    Role.VIEWER.value: "Viewer: reads everything, changes nothing",
    Role.TECHNICIAN.value: "Technician: also registers, pools and enters results",
    Role.SUPERVISOR.value: "Supervisor: also releases, corrects released results and edits assays",
    Role.ADMIN.value: "Admin: also manages accounts and tokens",
}
PASSWORD_RULE = "At least 8 characters, and not a common password."


def _password(label: str, *, purpose: str = "new-password", **options: Any) -> forms.CharField:
    widget = forms.PasswordInput(attrs={"autocomplete": purpose})
    return forms.CharField(label=label, strip=False, max_length=1000, widget=widget, **options)


def _username(label: str) -> forms.CharField:
    widget = forms.TextInput(attrs={"autocomplete": "off", "autocapitalize": "off", "spellcheck": "false"})
    help_text = "No spaces. The audit log shows it beside every change, so it cannot be changed later."
    return forms.CharField(label=label, max_length=64, widget=widget, help_text=help_text)


def _full_name() -> forms.CharField:
    return forms.CharField(label="Full name (optional)", max_length=100, required=False)


def _role() -> forms.ChoiceField:
    return forms.ChoiceField(choices=ROLE_CHOICES, initial=Role.TECHNICIAN, widget=forms.RadioSelect)


class PasswordForm(forms.Form):
    password = _password("New password", help_text=PASSWORD_RULE)
    again = _password("New password again")

    def clean(self) -> None:
        typed = self.cleaned_data
        if "password" in typed and "again" in typed and typed["password"] != typed["again"]:
            self.add_error("again", "The two passwords differ. Type both again.")


class OwnPasswordForm(PasswordForm):
    current = _password("Current password", purpose="current-password")
    field_order = ["current"]


class FirstAccountForm(PasswordForm):
    lab_name = forms.CharField(label="Name of the lab", max_length=120, help_text="Printed on every report.")
    paper = forms.ChoiceField(label="Paper for printouts", choices=Lab._meta.get_field("paper").flatchoices)
    username = _username("Your name for logging in")
    full_name = _full_name()
    password = _password("Password", help_text=PASSWORD_RULE)
    again = _password("Password again")
    field_order = ["lab_name", "paper", "username", "full_name"]

    def __init__(self, data: Any) -> None:
        super().__init__(data)
        self.fields["lab_name"].widget.attrs["autofocus"] = True


class NewAccountForm(PasswordForm):
    username = _username("Name for logging in")
    full_name = _full_name()
    role = _role()
    password = _password("Password", required=False, help_text=PASSWORD_RULE)
    again = _password("Password again", required=False)
    for_program = forms.BooleanField(
        label="This account is for another program: it uses a token, and needs no password", required=False
    )
    field_order = ["username", "full_name", "role"]

    def clean(self) -> None:
        super().clean()
        if self.cleaned_data.get("password") == "" and not self.cleaned_data.get("for_program"):
            self.add_error("password", "Give a password, or tick that the account is for another program.")


class AccountForm(EditForm):
    full_name = _full_name()
    role = _role()
    is_active = forms.BooleanField(
        label="In use",
        required=False,
        help_text="Untick it when someone leaves. Their login and tokens stop; their history stays.",
    )


class LoginForm(AuthenticationForm):
    error_messages = {
        **AuthenticationForm.error_messages,
        "invalid_login": "That name and password do not match. Check Caps Lock, and try again.",
    }

    def clean_username(self) -> str:
        """In any letter case, spelt as the account spells it: failures are counted by this name."""
        typed: str = self.cleaned_data["username"]
        if not is_storable(typed):
            raise forms.ValidationError("A name has only letters, digits and @ . + - _")
        return services.spelling_of(typed)
