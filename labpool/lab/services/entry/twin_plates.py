"""A file's labels may fit a second plate too: another assay's of the same tubes, or the one that this plate
repeats. Then only its barcode, its targets and its Ct values can tell whose it is."""

from collections.abc import Collection, Iterator, Sequence

from django.db.models import Q

from labpool.formats.records import Reading
from labpool.lab.chain.links import FileDoubt
from labpool.lab.models import Assay, Plate, ResultsImport, Run, Well, WellReading
from labpool.lab.rules import target_key
from labpool.lab.services.setup.dyes import targets_of
from labpool.lab.targets import Scheme
from labpool.wording import listed

RECENT_FILES = 20
RECENT_TWINS = 3  # among many, one control's Ct would recur by chance


class AssayTargets:
    """The names that each assay's files give their targets. Ask before saving the file's own."""

    def __init__(self) -> None:
        self._read: dict[Assay, dict[str, str]] = {}

    def read_lately(self, assay: Assay) -> dict[str, str]:
        """By `target_key`."""
        if assay not in self._read:
            own = Q(run__stamp=None, run__plate__assay=assay) | Q(run__stamp__origin__assay=assay)
            files = ResultsImport.objects.filter(own, run__discarded_at=None).order_by("-id")[:RECENT_FILES]
            names = WellReading.objects.filter(source__in=files.values("id")).values_list("target", flat=True)
            self._read[assay] = {target_key(name): name for name in sorted(names.distinct()) if name}
        return self._read[assay]

    def known_to(self, assay: Assay) -> set[str]:
        named = map(target_key, [assay.code, assay.name, *targets_of(assay.rules)])
        return {*named, *assay.target_mappings.values_list("name_key", flat=True), *self.read_lately(assay)}


def rivals(
    twins: Sequence[Plate], assays: Collection[Assay], readings: Sequence[Reading], targets: AssayTargets
) -> list[Plate]:
    """The twins that no target of the file rules out."""
    if not twins:
        return []
    in_file = {target_key(reading.target) for reading in readings}
    ours = in_file & {key for assay in assays for key in targets.known_to(assay)}
    possible = {assay for assay in {twin.assay for twin in twins} if ours <= targets.known_to(assay)}
    return [twin for twin in twins if twin.assay in assays or twin.assay in possible]


def saved_again(twins: Sequence[Plate], readings: Sequence[Reading]) -> Iterator[FileDoubt]:
    """With few Ct values a file has no fingerprint. Two runs may well share one that is rounded."""
    cts = {reading.ct for reading in readings if reading.ct}
    exact = next((ct for ct in cts if round(ct, 1) != ct), None)
    if not twins or exact is None:
        return
    earlier = WellReading.objects.filter(well__plate__in=twins[:RECENT_TWINS], source__run__discarded_at=None)
    for run in Run.objects.filter(pk__in=earlier.filter(ct=exact).values("source__run")).order_by("id"):
        if cts <= set(earlier.filter(source__run=run).values_list("ct", flat=True)):
            yield FileDoubt(
                f"The file has the labels and the very Ct values of run {run.number} of {run.plate}, so it "
                "may be that run's export, saved again.",
                whole_run=True,
            )


def strange_target(
    assay: Assay, beside: Collection[Assay], scheme: Scheme, targets: AssayTargets, *, is_tied: bool
) -> Iterator[FileDoubt]:
    """An assay that names no target takes any. `is_tied`: something else shows that the file is its own."""
    if not scheme.assumed or (key := target_key(scheme.assumed)) in targets.read_lately(assay):
        return
    earlier = list(targets.read_lately(assay).values())
    if is_tied and not earlier:
        return
    awaiting = Assay.objects.filter(pk__in=Well.objects.filter(awaits_call=True).values("plate__assay"))
    owners = [other for other in awaiting if other not in beside and key in targets.known_to(other)]
    if earlier or owners:
        yield FileDoubt(
            f"The file's only target is {scheme.assumed}"
            + (f", where the earlier files had {listed(earlier, 4)}" if earlier else "")
            + f". Check that it is a run of {assay}"
            + (f", and not of {listed(owners, 4)}." if owners else "."),
            whole_run=not is_tied,
        )
