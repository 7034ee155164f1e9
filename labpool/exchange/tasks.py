from celery import shared_task

from labpool.exchange.courier import Courier
from labpool.lab.services.common import process_locks

SECONDS_A_TASK = 30


@shared_task(name="labpool.deliver")
def deliver() -> None:
    """One at a time, so that slow receivers can never take every worker."""
    with process_locks.held("deliver", wait=False) as ours:
        if ours:
            Courier().run_until_idle(SECONDS_A_TASK)
