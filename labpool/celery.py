"""The Celery application: `celery -A labpool worker` and `celery -A labpool beat`."""

import os
from typing import Any

from celery import Celery, signals
from django.conf import settings
from kombu.exceptions import OperationalError
from redis import RedisError

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "labpool.settings")
os.environ.setdefault("CELERY_SKIP_CHECKS", "1")  # they would load every page and route into each worker

app = Celery("labpool")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks(["labpool.lab", "labpool.exchange"])

_IMPATIENT = {"socket_connect_timeout": 1.5, "socket_timeout": 1.5, "max_retries": 0}


@signals.setup_logging.connect
def _keep_our_logging(**_: Any) -> None:
    """With a receiver here, Celery leaves the log as the settings made it."""


@signals.celeryd_init.connect
@signals.beat_init.connect
def _require_redis(**_: Any) -> None:
    if not settings.REDIS_URL:
        raise SystemExit("labpool: Celery needs REDIS_URL. Without it, the server does the work itself.")


class BrokerDown(Exception):
    pass


def send(task: str, *arguments: str) -> None:
    """Gives up within seconds, since somebody is waiting for a page."""
    try:
        with app.connection_for_write(transport_options=_IMPATIENT) as connection:
            app.send_task(task, arguments, connection=connection, retry=False, ignore_result=True)
    except (OperationalError, RedisError, OSError) as error:
        distrusted = "certificate verify failed" in str(error)  # the text itself may hold the address
        raise BrokerDown("its certificate is not trusted" if distrusted else type(error).__name__) from error
