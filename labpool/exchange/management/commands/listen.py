from typing import Any

from django.db import connections

from labpool.exchange import listener
from labpool.lab.management.base import LabCommand


class Command(LabCommand):
    help = "Take orders and analysers' results as HL7 over MLLP, on LABPOOL_HL7_PORT."

    def handle(self, *args: Any, **options: Any) -> None:
        with listener.from_settings() as server:
            self.migrate()
            self.say(f"{listener.greeting()} Ctrl+C stops it.")
            connections.close_all()
            server.serve_forever()
