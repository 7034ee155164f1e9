"""One body for every refusal, whether a service, a serializer or DRF itself raised it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import Http404
from rest_framework import serializers
from rest_framework.exceptions import APIException, ValidationError
from rest_framework.response import Response
from rest_framework.settings import api_settings

from labpool.api.common.differences import ChangeSerializer, CorrectionSerializer
from labpool.api.common.serializers import AnySerializer
from labpool.lab.services.entry.runs import NeedsReason, Stale
from labpool.lab.services.entry.target_mapping import NeedsTargets
from labpool.lab.services.files.uploads import NeedsColumns, NeedsDateOrder
from labpool.lab.services.intake.registration import NeedsReuseAnswer
from labpool.refusals import Conflict, Forbidden, Problem, Refusal

PROBLEMS_IN_DETAIL = 5
NEEDS: dict[type[Refusal], str] = {
    NeedsReason: "reason",
    NeedsTargets: "targets",
    NeedsColumns: "columns",
    NeedsDateOrder: "day_first",
    NeedsReuseAnswer: "reuse",
    Stale: "version",
}


class ProblemSerializer(AnySerializer):
    field = serializers.CharField(help_text="Empty where no one field is at fault.")
    row = serializers.IntegerField(allow_null=True, help_text="In the list or file, counting from 1.")
    message = serializers.CharField()


class OutlineSerializer(AnySerializer):
    """Where `rows` stand in the file. Send `table` or `header_row` in `columns` to see others."""

    tables = serializers.ListField(child=serializers.CharField(), help_text="Empty if the file has only one.")
    table = serializers.CharField()
    header_row = serializers.IntegerField(help_text="0 where the table has no header.")
    header_rows = serializers.DictField(child=serializers.CharField(), help_text="Rows that could be one.")
    titles = serializers.ListField(child=serializers.CharField(), help_text="The lines above the header.")
    suggested = serializers.DictField(child=serializers.CharField(), help_text="The columns that are known.")


class RefusalSerializer(AnySerializer):
    """Nothing was changed."""

    detail = serializers.CharField(help_text="For people. The wording may change.")
    errors = ProblemSerializer(many=True)  # type: ignore[assignment]
    needs = serializers.ChoiceField(
        list(NEEDS.values()), required=False, help_text="Send the request again with this field."
    )
    corrections = CorrectionSerializer(many=True, required=False, help_text="The calls it would change.")
    changes = ChangeSerializer(many=True, required=False, help_text="The outcomes it would change.")
    choices = serializers.DictField(
        child=serializers.ListField(child=serializers.CharField()),
        required=False,
        help_text="What each key of `targets` or `columns` may be.",
    )
    rows = serializers.ListField(
        child=serializers.ListField(child=serializers.CharField()),
        required=False,
        help_text="The file's first rows, to choose the columns by.",
    )
    outline = OutlineSerializer(required=False)


def answer_refusal(error: Exception, context: Mapping[str, Any]) -> Response | None:
    if isinstance(error, Refusal):
        status = 403 if isinstance(error, Forbidden) else 409 if isinstance(error, Conflict) else 400
        roles = getattr(context["view"], "column_roles", ())
        return Response(_body(error.problems) | _question(error, roles), status)
    if isinstance(error, ValidationError):
        return Response(_body(list(_problems(error.detail)), name_fields=True), 400)
    if isinstance(error, Http404):
        return Response(_body([Problem(str(error) or "There is nothing at this address.")]), 404)
    if isinstance(error, PermissionDenied):
        return Response(_body([Problem(str(error) or "Your role cannot do this.")]), 403)
    if isinstance(error, APIException):
        challenge = getattr(error, "auth_header", None)
        headers = {"WWW-Authenticate": challenge} if challenge else None
        return Response(_body([Problem(str(error.detail))]), error.status_code, headers=headers)
    return None


def _body(problems: Sequence[Problem], *, name_fields: bool = False) -> dict[str, Any]:
    """A service's sentences stand alone. DRF's, such as "This field is required", need the field's name."""
    sentences = [
        str(Problem(f"{item.field}: {item.message}", row=item.row) if name_fields and item.field else item)
        for item in problems[:PROBLEMS_IN_DETAIL]
    ]
    if more := len(problems) - len(sentences):
        sentences.append(f"And {more:,} more.")
    return {"detail": " ".join(sentences), "errors": [asdict(problem) for problem in problems]}


def _problems(detail: Any, field: str = "", row: int | None = None) -> Iterator[Problem]:
    """DRF's nested errors, flat. The row is that of the outermost list."""
    if isinstance(detail, str):
        yield Problem(str(detail), field, row)
        return
    for key, inner in detail.items() if isinstance(detail, dict) else enumerate(detail):
        if key == api_settings.NON_FIELD_ERRORS_KEY or (isinstance(detail, list) and isinstance(inner, str)):
            yield from _problems(inner, field, row)
        elif isinstance(key, int):
            yield from _problems(inner, field, row or key + 1)
        else:
            yield from _problems(inner, f"{field}.{key}" if field else key, row)


def _question(refusal: Refusal, column_roles: Sequence[str]) -> dict[str, Any]:
    """What the caller has to add, and what helps to decide it."""
    needs = next((name for kind, name in NEEDS.items() if isinstance(refusal, kind)), None)
    question: dict[str, Any] = {"needs": needs} if needs else {}
    if isinstance(refusal, NeedsReason):
        question["corrections"] = CorrectionSerializer(refusal.entered.corrections, many=True).data
        question["changes"] = ChangeSerializer(refusal.entered.changes, many=True).data
    elif isinstance(refusal, NeedsTargets):
        question["choices"] = {name: list(meanings) for name, meanings in refusal.choices.items()}
    elif isinstance(refusal, NeedsColumns):
        question["choices"] = dict.fromkeys(column_roles, refusal.layout.headers)
        question["rows"] = refusal.layout.rows
        question["outline"] = OutlineSerializer(refusal.layout.outline).data
    return question
