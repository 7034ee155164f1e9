"""Showing a service's refusal to the user."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.contrib import messages
from django.forms import BaseForm
from django.http import HttpRequest

from labpool.refusals import Refusal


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
