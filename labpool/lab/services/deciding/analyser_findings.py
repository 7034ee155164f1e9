"""A supervisor should know when a run's controls rest on somebody's word."""

from labpool.lab.chain.findings import Finding
from labpool.lab.chain.links import Chain
from labpool.lab.models import Run, SampleResult


def find(chain: Chain) -> list[Finding]:
    confirmed = SampleResult.objects.filter(run__in=list(chain.runs), run__status=Run.Status.PASSED)
    vouchers = confirmed.values_list("run", "analyser", "settled_by__username").distinct()
    return [
        Finding(
            "controls_vouched",
            f"In {chain.name_of_run(run_id)}, the {analyser} judged its own controls, "
            f"and {who} vouched that they passed.",
        )
        for run_id, analyser, who in sorted(vouchers)
    ]
