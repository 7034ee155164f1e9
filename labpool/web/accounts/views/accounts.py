"""An admin's pages: accounts, their passwords, tokens and lock-outs."""

from django.contrib import messages
from django.db.models import Count
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.debug import sensitive_post_parameters
from knox.models import AuthToken

from labpool.accounts import services
from labpool.accounts.models import Role, User
from labpool.web.accounts.forms import AccountForm, NewAccountForm, PasswordForm
from labpool.web.common.permissions import needs, user_of
from labpool.web.common.refusals import refusals_as_messages, refusals_on
from labpool.web.common.requests import posted

MANAGE = "manage accounts"


@needs(Role.ADMIN, MANAGE)
def accounts(request: HttpRequest) -> HttpResponse:
    everyone = User.objects.annotate(tokens=Count("auth_token_set")).order_by("-is_active", "username")
    return render(request, "accounts/list.html", {"accounts": everyone, "locked": services.locked_out()})


@sensitive_post_parameters()
@needs(Role.ADMIN, MANAGE)
def new_account(request: HttpRequest) -> HttpResponse:
    form = NewAccountForm(posted(request))
    if form.is_valid():
        with refusals_on(form):
            typed = form.cleaned_data
            added = services.add_user(
                user=user_of(request),
                username=typed["username"],
                role=typed["role"],
                password=typed["password"] or None,
                full_name=typed["full_name"],
            )
            messages.success(request, f"Added {added} as {added.role}.")
            return redirect("account", added.pk) if typed["for_program"] else redirect("accounts")
    context = {"title": "Add an account", "form": form, "submit": "Add account", "back": reverse("accounts")}
    return render(request, "form_page.html", context)


@needs(Role.ADMIN, MANAGE)
def account(request: HttpRequest, pk: int) -> HttpResponse:
    shown, user, new_token = get_object_or_404(User, pk=pk), user_of(request), ""
    if "revoke" in request.POST or "unlock" in request.POST:
        _press_button(request, shown)
        return redirect("account", pk)
    issuing = "issue" in request.POST
    if issuing:
        # Shown in this answer itself: a redirect would need the token stored somewhere on the way.
        with refusals_as_messages(request):
            new_token = services.issue_token(user=user, account=shown)
    initial = {name: getattr(shown, name) for name in AccountForm.base_fields}
    form = AccountForm(None if issuing else posted(request), initial=initial)
    form.guard(initial)
    if form.is_valid():
        with refusals_on(form):
            saved = services.edit_user(user=user, account=shown, **form.cleaned_data)
            messages.success(request, f"Saved {saved}.")
            return redirect("/" if saved == user and not saved.is_admin else "accounts")
    context = {
        "account": shown,
        "form": form,
        "new_token": new_token,
        "tokens": AuthToken.objects.filter(user=shown).order_by("-created"),
        "is_locked": shown.username in services.locked_out(),
    }
    return render(request, "accounts/account.html", context)


def _press_button(request: HttpRequest, shown: User) -> None:
    with refusals_as_messages(request):
        if "unlock" in request.POST:
            services.lift_lock_out(user=user_of(request), account=shown)
            messages.success(request, f"{shown} can log in again.")
        else:
            services.revoke_token(user=user_of(request), account=shown, token_key=request.POST["revoke"])
            messages.success(request, "The token is revoked. A program that uses it is refused from now on.")


@sensitive_post_parameters()
@needs(Role.ADMIN, MANAGE)
def reset_password(request: HttpRequest, pk: int) -> HttpResponse:
    shown, form = get_object_or_404(User, pk=pk), PasswordForm(posted(request))
    if shown == user_of(request):  # one's own takes the current password
        return redirect("password")
    if form.is_valid():
        with refusals_on(form):
            services.set_password(
                user=user_of(request), account=shown, password=form.cleaned_data["password"]
            )
            messages.success(request, f"{shown} has a new password. Ask them to change it when they log in.")
            return redirect("account", pk)
    context = {
        "title": f"Set a new password for {shown}",
        "lead": "This logs them out everywhere and lifts any lock-out. Their tokens keep working.",
        "form": form,
        "submit": "Set password",
        "back": reverse("account", args=[pk]),
    }
    return render(request, "form_page.html", context)
