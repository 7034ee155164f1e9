from typing import Any

from django.core.management import CommandParser

from labpool.lab.management.base import LabCommand
from labpool.lab.services.background import upkeep
from labpool.lab.services.inbox import watched_folder
from labpool.wording import counted


class Command(LabCommand):
    help = "Pick up the instrument's exports from LABPOOL_WATCH_DIR, for a technician to confirm."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--once", action="store_true", help="look once and stop")

    def handle(self, *args: Any, once: bool, **options: Any) -> None:
        folder = watched_folder.folder()
        self.migrate()
        if once:
            self.say(f"Picked up {counted(len(watched_folder.scan()), 'file')}.")
        else:
            self.say(f"Watching {folder}. Ctrl+C stops it.")
            upkeep.watch_forever()
