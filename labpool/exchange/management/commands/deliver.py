from typing import Any

from labpool.exchange.courier import Courier
from labpool.lab.management.base import LabCommand


class Command(LabCommand):
    help = "Send released results to their destinations, where neither `serve` nor Celery does."

    def handle(self, *args: Any, **options: Any) -> None:
        self.migrate()
        self.say("Sending results as they are released. Ctrl+C stops it.")
        Courier().run_forever()
