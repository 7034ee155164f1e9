"""How a field of `Assay` says that it is a setting. The form, REST, the check of values and the audit log
all follow from that. A field without it is internal."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, TypeVar

from django.db import models

F = TypeVar("F", bound="models.Field[Any, Any]")


class Fold(Enum):
    """The folded-away sections of the assay form, in order: a title, and a few words beside it."""

    TARGETS = ("Targets", "several genes or pathogens, internal control")
    CONTROLS = ("Controls", "Ct ranges, separate and moving controls")
    METHODS = ("Methods and release", "")
    VOLUMES = ("Volumes", "empty means no limit")
    RACKS = ("Racks and filling order", "or pools in tubes")
    MACHINES = ("Robot and instrument", "for worklists and set-up files")

    def __init__(self, title: str, hint: str) -> None:
        self.title, self.hint = title, hint


class Unfolded(Enum):
    """Where a setting is edited, if not in a fold."""

    IN_VIEW = "in view"  # the form's template places it
    ELSEWHERE = "elsewhere"  # on another page, or through fields of the form's own


@dataclass(frozen=True)
class Setting:
    place: Fold | Unfolded
    label: str = ""  # on the form, where the field's verbose name will not do
    help: str = ""
    options: Mapping[str, str] = field(default_factory=dict)  # the form's words for choices; "" is for none
    is_share: bool = False  # a fraction of 1, which the form shows as a percentage
    list_of: type | None = None  # for a JSON list, `str` or `float`; with `options`, a list of those
    lists_of: type | None = None  # for a JSON object of such lists
    has_usual_value: bool = False  # the service works one out where none is given
    in_rest: bool = True


def setting(model_field: F, place: Fold | Unfolded, **about: Any) -> F:
    """`about` is the rest of `Setting`. None of it reaches the migrations."""
    vars(model_field)["setting"] = Setting(place, **about)
    return model_field


def settings_of(model: type[models.Model]) -> dict[str, Setting]:
    return {item.name: vars(item)["setting"] for item in model._meta.fields if "setting" in vars(item)}
