"""What every page needs: the role check, refusals shown to the user, and paging."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import wraps
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar, cast

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db.models import Model, QuerySet
from django.forms import BaseForm
from django.http import HttpRequest, HttpResponse

from labpool.accounts.models import Role, User
from labpool.lab.models import Assay
from labpool.refusals import Forbidden, Refusal

P = ParamSpec("P")
M = TypeVar("M", bound=Model)
View = Callable[Concatenate[HttpRequest, P], HttpResponse]
PAGE_SIZE = 50


def user_of(request: HttpRequest) -> User:
    """Every page is behind the login, so there is one."""
    return cast(User, request.user)


def needs(role: Role, action: str) -> Callable[[View[P]], View[P]]:
    """For pages that only this role can use. Services check again, whoever calls them."""

    def decorate(view: View[P]) -> View[P]:
        @wraps(view)
        def guarded(request: HttpRequest, /, *args: P.args, **kwargs: P.kwargs) -> HttpResponse:
            require(request, role, action)
            return view(request, *args, **kwargs)

        return guarded

    return decorate


def require(request: HttpRequest, role: Role, action: str) -> None:
    try:
        user_of(request).require(role, action)
    except Forbidden as refusal:
        raise PermissionDenied(str(refusal)) from None


def is_htmx(request: HttpRequest) -> bool:
    return bool(getattr(request, "htmx", False))


def add_problems(form: BaseForm, refusal: Refusal) -> None:
    for problem in refusal.problems:
        field = form.fields.get(problem.field)
        form.add_error(problem.field if field and not field.widget.is_hidden else None, str(problem))


@contextmanager
def refusals_on(form: BaseForm) -> Iterator[None]:
    """Shows a refusal on the form, beside its field, and carries on after the block."""
    try:
        yield
    except Refusal as refusal:
        add_problems(form, refusal)


@contextmanager
def refusals_as_messages(request: HttpRequest) -> Iterator[None]:
    """For buttons, which have nothing typed to keep."""
    try:
        yield
    except Refusal as refusal:
        messages.error(request, str(refusal))


def posted(request: HttpRequest) -> Any:
    """The data to bind a form to: None when the page is only being opened."""
    return request.POST if request.method == "POST" else None


def whole_number(text: str | None) -> int | None:
    return int(text) if text and text.isascii() and text.isdigit() and len(text) < 16 else None


def chosen_assay(request: HttpRequest) -> tuple[Assay | None, list[Assay]]:
    """The assay in the address, else the one last worked on at this login; and all that are in use."""
    assays = list(Assay.objects.filter(is_active=True))
    wanted = whole_number(request.GET.get("assay")) or request.session.get("assay")
    assay = next((item for item in assays if item.pk == wanted), assays[0] if assays else None)
    if assay and request.session.get("assay") != assay.pk:
        request.session["assay"] = assay.pk
    return assay, assays


@dataclass(frozen=True)
class Page(Generic[M]):
    """Newest first. It goes by id and counts nothing, so a page is as quick among millions of rows."""

    rows: list[M]
    older: int | None  # the `before` of the next page
    is_first: bool


def newest_first(request: HttpRequest, rows: QuerySet[M]) -> Page[M]:
    before = whole_number(request.GET.get("before"))
    found = list((rows.filter(pk__lt=before) if before else rows).order_by("-pk")[: PAGE_SIZE + 1])
    return Page(found[:PAGE_SIZE], found[PAGE_SIZE - 1].pk if len(found) > PAGE_SIZE else None, not before)
