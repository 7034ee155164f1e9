"""Work that recurs: on Celery beat's schedule, or in a loop where there is no Redis."""

import logging
import time
from collections.abc import Callable

from django.conf import settings
from django.contrib.sessions.backends.db import SessionStore
from django.db import connection

from labpool.lab.services.background import job_runs
from labpool.lab.services.exchange import retention
from labpool.lab.services.inbox import watched_folder
from labpool.refusals import Refusal

SECONDS_BETWEEN_TIDYING = 60

logger = logging.getLogger(__name__)


def tidy() -> None:
    job_runs.tidy()
    retention.purge()
    SessionStore.clear_expired()


def watch_once() -> None:
    try:
        watched_folder.scan()
    except Refusal as refusal:  # a network share may be back by the next time
        logger.warning("%s", refusal)


def tidy_forever() -> None:
    _repeat(tidy, SECONDS_BETWEEN_TIDYING)


def watch_forever() -> None:
    _repeat(watch_once, settings.WATCH_SECONDS)


def _repeat(work: Callable[[], None], seconds: int) -> None:
    while True:
        time.sleep(seconds)
        try:
            work()
        except Exception:
            logger.exception("%s failed, and will be tried again", work.__name__)
        finally:
            connection.close()
