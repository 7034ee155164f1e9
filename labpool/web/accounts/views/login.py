"""Logging in and out, the first account, and changing one's own password."""

from typing import Any

from django.conf import settings
from django.contrib import auth, messages
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.views import LoginView
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.debug import sensitive_post_parameters

from labpool.accounts import services
from labpool.accounts.models import Role, User
from labpool.lab.services.setup.laboratory import describe_lab
from labpool.refusals import Refusal
from labpool.web.accounts.forms import FirstAccountForm, LoginForm, OwnPasswordForm
from labpool.web.common.permissions import user_of
from labpool.web.common.refusals import refusals_on
from labpool.web.common.requests import posted

PASSWORD_BACKEND = "django.contrib.auth.backends.ModelBackend"


class Login(LoginView):
    form_class = LoginForm
    template_name = "accounts/login.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        if settings.PRACTICE_LAB:
            from labpool.lab.practice import PASSWORD

            context |= {"practice_password": PASSWORD, "practice_names": Role.values}
        return super().get_context_data(**context, has_accounts=User.objects.exists())


@login_not_required  # or logging in after an idle logout would lead straight back here
def logout(request: HttpRequest) -> HttpResponse:
    if request.method != "POST" and request.user.is_authenticated:
        return render(request, "form_page.html", {"title": "Log out", "submit": "Log out", "back": "/"})
    auth.logout(request)
    return redirect("login")


@login_not_required
@sensitive_post_parameters()
def first_account(request: HttpRequest, key: str) -> HttpResponse:
    if not services.opens_first_account(key):
        return render(request, "accounts/lapsed.html", {"used": User.objects.exists()}, status=404)
    form = FirstAccountForm(posted(request))
    if form.is_valid():
        with refusals_on(form):
            auth.login(request, _open_lab(key, form.cleaned_data), PASSWORD_BACKEND)
            return redirect("home")
    lead = "Name the lab and create its first account. It is an admin, and can add everyone else."
    context = {"title": "Welcome to labpool", "lead": lead, "form": form, "submit": "Create the account"}
    return render(request, "form_page.html", context)


@transaction.atomic
def _open_lab(key: str, typed: dict[str, Any]) -> User:
    admin = services.add_first_user(
        key=key, username=typed["username"], password=typed["password"], full_name=typed["full_name"]
    )
    try:
        describe_lab(user=admin, name=typed["lab_name"], paper=typed["paper"])
    except Refusal as refusal:
        raise Refusal(str(refusal), field="lab_name") from None
    return admin


@sensitive_post_parameters()
def password(request: HttpRequest) -> HttpResponse:
    form, user = OwnPasswordForm(posted(request)), user_of(request)
    if form.is_valid():
        with refusals_on(form):
            typed = form.cleaned_data
            services.change_password(user=user, current=typed["current"], password=typed["password"])
            auth.update_session_auth_hash(request, user)
            messages.success(request, "Your password is changed, and you are logged out everywhere else.")
            return redirect("home")
    context = {"title": "Change your password", "form": form, "submit": "Change password", "back": "/"}
    return render(request, "form_page.html", context)
