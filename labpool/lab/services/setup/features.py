"""Which features the pages show. Addresses and REST work whether or not one is shown."""

from collections.abc import Callable, Collection
from functools import cached_property

from django.db import transaction

from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.lab.features import Feature
from labpool.lab.models import (
    Assay,
    Lab,
    OwnDesign,
    Plate,
    RunSupply,
    SpecimenType,
    Stamp,
    Study,
    Subject,
    Submitter,
)
from labpool.lab.services.common.prepared import Tuples, has_rows, prepared
from labpool.refusals import Refusal

# A record that needs a feature must never be out of reach, however it came in.
_SIGNS_OF_USE: dict[Feature, Callable[[], bool]] = {
    Feature.SUBJECTS: lambda: any(map(has_rows, (Subject, Submitter, SpecimenType))),
    Feature.PERIOD_REPORTS: lambda: has_rows(Submitter),
    Feature.ALIASES: lambda: Plate.objects.filter(alias_key__gt="").exists(),
    Feature.PCR_PLATES: lambda: has_rows(Stamp),
    Feature.LOTS: lambda: has_rows(RunSupply),
    Feature.STUDIES: lambda: has_rows(Study),
    Feature.CONTROL_CHARTS: lambda: any(Assay.objects.values_list("control_ranges", flat=True)),
    Feature.OWN_DESIGNS: lambda: has_rows(OwnDesign),
}


@prepared
def _turned_on() -> Tuples:
    return Lab.objects.values_list("features")


class Shown:
    """`Shown()["racks"]`, or `features.racks` in a template. Each is looked up once, when it is asked for."""

    def __init__(self) -> None:
        self._known: dict[Feature, bool] = {}

    @cached_property
    def turned_on(self) -> list[str]:
        return [name for (names,) in _turned_on() for name in names]

    def __getitem__(self, name: str) -> bool:
        feature = Feature(name)
        if feature not in self._known:
            self._known[feature] = feature in self.turned_on or is_used(feature)
        return self._known[feature]


def is_used(feature: Feature) -> bool:
    return feature in _SIGNS_OF_USE and _SIGNS_OF_USE[feature]()


@transaction.atomic
def choose_features(*, user: User, names: Collection[str]) -> None:
    """Turns these on, and the others off."""
    user.require(Role.SUPERVISOR, "turn features on or off")
    if not set(names) <= set(Feature.values):
        raise Refusal("There is no such feature. Reload the page and choose again.")
    lab = Lab.get()
    before = {"features": lab.features}
    lab.features = [name for name in Feature.values if name in names]
    lab.save(update_fields=None if lab._state.adding else ["features"])
    audit.record_edit(user, "lab edited", lab, before)
