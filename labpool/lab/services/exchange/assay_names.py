"""An assay's name and codes as they stood at a release, so that a withdrawal names what was sent."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime
from typing import Any, NamedTuple

from labpool.accounts.models import AuditEntry
from labpool.lab.models import Assay


class Names(NamedTuple):
    code: str
    name: str
    loincs: Mapping[str, str]  # by analyte


class AssayNames:
    """The audit log has what each edit replaced."""

    def __init__(self, assays: Mapping[int, Assay]) -> None:
        self.assays = assays
        self.edits: dict[int, list[tuple[datetime, dict[str, Any]]]] = defaultdict(list)
        edits = AuditEntry.objects.filter(subject_type="assay", subject_id__in=assays, action="assay edited")
        for pk, at, before in edits.order_by("-id").values_list("subject_id", "at", "before"):
            self.edits[pk].append((at, before))

    def at(self, assay_id: int, moment: datetime) -> Names:
        assay = self.assays[assay_id]
        values: dict[str, Any] = {"code": assay.code, "name": assay.name, "analytes": assay.analytes}
        for at, before in self.edits[assay_id]:
            if at > moment:
                values |= before
        loincs = {item["name"]: item.get("loinc", "") for item in values["analytes"]}
        return Names(values["code"], values["name"], loincs)
