"""The question of which column is which: what the page shows, and what its answer says."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from django.http import HttpRequest

from labpool.formats.errors import UnknownLayout
from labpool.formats.outlines import HEADER_ROW, TABLE
from labpool.formats.results.choice import BY_TITLE, EMPTY, FOR_TARGET, NO_COLUMN, NO_SIGNAL, NUMBERING
from labpool.web.common.questions import answers

COLUMN_LABELS = {
    "barcode": "Barcode",
    "rack": "Rack",
    "position": "Rack position",
    "cohort": "Cohort",
    "reference": "Reference",
    "collected_at": "Time of collection",
    "urgent": "Urgent",
    "well": "Well",
    "sample": "Pool label or barcode",
    "target": "Target",
    "result": "Ct or result",
}
NUMBERINGS = {
    "": "There are none",
    "rows": "Run across the rows: 2 is A2",
    "columns": "Run down the columns: 2 is B1",
    "rotor": "Are places in a rotor",
}
FEWEST_TARGET_FIELDS, SPARE_TARGET_FIELDS = 4, 2


@dataclass(frozen=True, slots=True)
class RoleField:
    name: str
    label: str
    options: list[tuple[str, str]]
    chosen: str


def chosen_columns(request: HttpRequest) -> dict[str, str] | None:
    """After a change of table or header only that counts, since the columns on the page were another's."""
    posted, chosen = request.POST, answers(request, "column")
    if "shown_header_row" not in posted:
        return chosen or None
    table = {TABLE: chosen[TABLE]} if TABLE in chosen else {}
    if table and table[TABLE] != posted.get("shown_table"):
        return table
    if chosen.get(HEADER_ROW, posted["shown_header_row"]) != posted["shown_header_row"]:
        return table | {HEADER_ROW: chosen[HEADER_ROW]}
    spellings = [posted.get("no_signal", "").strip(), EMPTY if posted.get("empty") else ""]
    if any(spellings):
        chosen[NO_SIGNAL] = "|".join(filter(None, spellings))
    if by_target := _columns_by_target(request):
        chosen = {role: text for role, text in chosen.items() if role not in ("result", "target")} | by_target
    return chosen or None


def _columns_by_target(request: HttpRequest) -> dict[str, str]:
    found: dict[str, str] = {}
    for name, header in zip(
        request.POST.getlist("target_name"), request.POST.getlist("target_column"), strict=False
    ):
        if header:
            role = FOR_TARGET + (name.strip() or header)
            found[f"{role} ({header})" if role in found else role] = header  # a name twice loses no column
    return found


def column_question(
    layout: UnknownLayout, roles: tuple[str, ...], chosen: Mapping[str, str]
) -> dict[str, Any]:
    suggested = layout.outline.suggested
    if any(role.startswith("result") for role in chosen):
        suggested = {role: text for role, text in suggested.items() if not role.startswith("result")}
    given = {**suggested, **chosen}
    return {
        "layout": layout,
        "outline": layout.outline,
        "roles": [
            RoleField(role, COLUMN_LABELS[role], _options(layout, role), given.get(role, ""))
            for role in roles
        ],
        "results": _about_results(given) if "result" in roles else None,
    }


def _options(layout: UnknownLayout, role: str) -> list[tuple[str, str]]:
    # Left open, a role would go to the column that labpool knows for it.
    is_known = role != "result" and role in layout.outline.suggested
    options = [
        (NO_COLUMN if is_known else "", "Not in this file"),
        *((name, name) for name in layout.headers),
    ]
    if role == "target" and (layout.outline.titles or layout.outline.tables):
        options.append((BY_TITLE, "The title above the table, or the sheet's name"))
    return options


def _about_results(given: Mapping[str, str]) -> dict[str, Any]:
    targets = [
        (role.removeprefix(FOR_TARGET), text) for role, text in given.items() if role.startswith(FOR_TARGET)
    ]
    spellings = given.get(NO_SIGNAL, "").split("|")
    return {
        "has_targets": bool(targets),
        "targets": targets + [("", "")] * max(FEWEST_TARGET_FIELDS - len(targets), SPARE_TARGET_FIELDS),
        "no_signal": "|".join(text for text in spellings if text != EMPTY),
        "empty_is_no_signal": EMPTY in spellings,
        "numbering": given.get(NUMBERING, ""),
        "numberings": NUMBERINGS.items(),
    }
