"""Holding a traced lot reaches only the runs that had it by then."""

from labpool.lab.chain.findings import Finding
from labpool.lab.chain.links import Chain
from labpool.lab.models import RunSupply
from labpool.lab.services.common import supplies
from labpool.lab.services.common.prepared import Ids, Tuples, prepared
from labpool.wording import listed


@prepared
def _lots(run_ids: Ids) -> Tuples:
    lots = RunSupply.objects.filter(run__in=run_ids, kind=RunSupply.Kind.LOT)
    return lots.order_by("id").values_list("name", "run")


def find(chain: Chain) -> list[Finding]:
    used = _lots([run.id for run in chain.runs.values() if not run.discard_reason])
    findings = []
    for lot, reason in supplies.held_lots(name for name, _ in used).items():
        runs = dict.fromkeys(chain.name_of_run(run_id) for name, run_id in used if name == lot)
        message = f"The lot {lot} was in {listed(runs)}. A supervisor stopped it because “{reason}”."
        findings.append(Finding("lot_held", message))
    return findings
