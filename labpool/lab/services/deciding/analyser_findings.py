"""A supervisor should know when controls rest on somebody's word, and when an analyser has more to say."""

from labpool.lab.chain.findings import Finding
from labpool.lab.chain.links import Chain
from labpool.lab.models import Run, SampleResult
from labpool.lab.models.specimen import barcode_key
from labpool.wording import listed


def find(chain: Chain) -> list[Finding]:
    return [*_vouched(chain), *_waiting(chain), *_dismissed(chain), *_failed_controls(chain)]


def _waiting(chain: Chain) -> list[Finding]:
    waiting = SampleResult.objects.filter(state=SampleResult.State.WAITING).values_list("sample", flat=True)
    samples = {barcode_key(sample) for sample in waiting}
    ours = [*(pool.label for pool in chain.pools), *(item.barcode for item in chain.specimens)]
    found = [label for label in ours if barcode_key(label) in samples] if samples else []
    message = f"An analyser's result for {listed(found)} is waiting, and has not been counted."
    return [Finding("result_waiting", message)] if found else []


def _dismissed(chain: Chain) -> list[Finding]:
    found = list(dict.fromkeys(said.label for said in chain.uncounted if not said.is_waiting))
    message = f"An analyser's result for {listed(found)} was not negative, and was dismissed."
    return [Finding("result_dismissed", message)] if found else []


def _failed_controls(chain: Chain) -> list[Finding]:
    """Also once the results are accepted or out, when nothing is left to hold."""
    return [
        Finding(
            "result_waiting" if control.is_waiting else "result_dismissed",
            f"The {control.analyser} failed the control {control.label} at about the time of {listed(runs)}. "
            + (control.dismissal or "It is still waiting."),
        )
        for control in chain.failed_controls
        if (
            runs := [
                chain.name_of_run(pk)
                for pk in sorted(control.near_run_ids)
                if not chain.runs[pk].discard_reason
            ]
        )
    ]


def _vouched(chain: Chain) -> list[Finding]:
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
