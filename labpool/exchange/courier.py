"""Sending what is due, with a thread for each destination so that a slow one holds up no other.

No transaction is open while a message is on its way. A destination has one courier at a time, and nothing
ever waits for that turn.
"""

import logging
import threading
import time
from contextlib import closing

from django.db import OperationalError, close_old_connections, connection

from labpool.exchange.transports import Refused, Transport, Unanswered, Unreachable, transport_to
from labpool.lab.models import Delivery, Destination
from labpool.lab.services.common import process_locks
from labpool.lab.services.exchange import deliveries, partners, queueing

SECONDS_BETWEEN_LOOKS = 1
SECONDS_BETWEEN_REJECTIONS = 10
SECONDS_BETWEEN_RELOADS = 2  # so soon does a pause or a new address take effect

logger = logging.getLogger(__name__)


def deliver(destination_id: int, stop: threading.Event | None = None) -> None:
    """Until nothing is due, or the destination does not answer."""
    with process_locks.held(f"destination-{destination_id}", wait=False) as ours:
        while ours and not (stop and stop.is_set()):
            destination = partners.destinations().filter(pk=destination_id, is_paused=False).first()
            if destination is None or not _deliver_for_a_while(destination):
                return


def _deliver_for_a_while(destination: Destination) -> bool:
    """Says whether to go on."""
    until = time.monotonic() + SECONDS_BETWEEN_RELOADS
    with closing(transport_to(destination)) as transport:
        while due := deliveries.next_for(destination):
            for delivery in due:
                if not _attempt(transport, destination, delivery):
                    return False
                if time.monotonic() > until:
                    return True
    return False


def _attempt(transport: Transport, destination: Destination, delivery: Delivery) -> bool:
    try:
        transport.send(delivery)
    except Unanswered as error:
        deliveries.record_failed(delivery, str(error), keeps_place=isinstance(error, Unreachable))
        deliveries.record_reach(destination, str(error))
        return False
    except Refused as error:
        deliveries.record_failed(delivery, str(error), refused=True)
    else:
        deliveries.record_delivered(delivery)
    deliveries.record_reach(destination)
    return True


class Courier:
    def __init__(self) -> None:
        self._stop = threading.Event()
        self._threads: dict[int, threading.Thread] = {}
        self._rejections_due = 0.0

    def _look(self) -> bool:
        """Says whether anything is being sent."""
        if not partners.destinations().exists():
            return False
        queueing.catch_up()
        if time.monotonic() > self._rejections_due:
            self._rejections_due = time.monotonic() + SECONDS_BETWEEN_REJECTIONS
            queueing.tell_of_rejections()
        self._threads = {pk: thread for pk, thread in self._threads.items() if thread.is_alive()}
        for pk in set(deliveries.destinations_due()) - self._threads.keys():
            self._threads[pk] = threading.Thread(target=self._deliver, args=[pk], daemon=True)
            self._threads[pk].start()
        return bool(self._threads)

    def _deliver(self, destination_id: int) -> None:
        try:
            deliver(destination_id, self._stop)
        except Exception:
            logger.exception("Delivering to destination %s failed, and will be tried again", destination_id)
            self._stop.wait(deliveries.LONGEST_PAUSE_SECONDS)
        finally:
            connection.close()

    def run_until_idle(self, most_seconds: float) -> None:
        until = time.monotonic() + most_seconds
        try:
            while time.monotonic() < until and self._look():
                time.sleep(SECONDS_BETWEEN_LOOKS)
        finally:
            self._stop.set()
            for thread in self._threads.values():
                thread.join()

    def run_forever(self) -> None:
        while True:
            time.sleep(SECONDS_BETWEEN_LOOKS)
            try:
                close_old_connections()
                self._look()
            except OperationalError:  # every page says that the database is away, and so does /healthz
                connection.close()
            except Exception:
                logger.exception("Looking for deliveries failed, and will be tried again")
                connection.close()
                time.sleep(SECONDS_BETWEEN_REJECTIONS)
