"""What an assay's approved validation studies say."""

from labpool.lab.models import Assay, Study
from labpool.lab.stats.shifts import extra_cycles


def studies_in_force(assay: Assay) -> list[Study]:
    """The latest approved for each analyte. One that names no analyte replaces all before it."""
    rules = assay.rules
    latest: dict[str, Study] = {}
    approved = Study.objects.filter(assay=assay, state=Study.State.APPROVED).defer("pairs", "history")
    for study in approved.order_by("approved_at", "id"):
        if not study.analyte or not rules.has_several_analytes:
            latest = {"": study}
        elif study.analyte in rules.analyte_names:
            latest[study.analyte] = study
            if latest.keys() >= set(rules.analyte_names):
                latest.pop("", None)
    return list(latest.values())


class Shifts:
    """The cycles that pooling adds: as measured where a study is in force, and in theory where not."""

    def __init__(self, assay: Assay) -> None:
        self.studies = studies_in_force(assay)
        self._measured = [{int(size): shift for size, shift in item.shifts.items()} for item in self.studies]
        self.sizes = {size for measured in self._measured for size in measured}

    def at(self, pool_size: int) -> float:
        """The largest that any analyte's study gives."""
        return max(extra_cycles(pool_size, measured) for measured in self._measured or [{}])
