"""What `labpool serve` runs beside the pages."""

import threading
from collections.abc import Callable

from django.conf import settings

from labpool.exchange import listener
from labpool.exchange.courier import Courier


def start(say: Callable[[str], None]) -> None:
    if settings.HL7_PORT:
        threading.Thread(target=listener.from_settings().serve_forever, daemon=True).start()
        say(listener.greeting())
    threading.Thread(target=Courier().run_forever, daemon=True).start()
