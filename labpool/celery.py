"""The Celery application: `celery -A labpool worker` and `celery -A labpool beat`."""

import os

from celery import Celery
from kombu.exceptions import OperationalError
from redis import RedisError

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "labpool.settings")

app = Celery("labpool")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks(["labpool.lab"])

_IMPATIENT = {"socket_connect_timeout": 1.5, "socket_timeout": 1.5, "max_retries": 0}


class BrokerDown(Exception):
    pass


def send(task: str, *arguments: str) -> None:
    """Gives up within seconds, since somebody is waiting for a page."""
    try:
        with app.connection_for_write(transport_options=_IMPATIENT) as connection:
            app.send_task(task, arguments, connection=connection, retry=False, ignore_result=True)
    except (OperationalError, RedisError, OSError) as error:
        raise BrokerDown(type(error).__name__) from error
