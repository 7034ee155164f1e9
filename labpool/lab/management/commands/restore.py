from datetime import datetime
from pathlib import Path
from typing import Any

from django.core.management import CommandParser
from django.utils import timezone

from labpool.lab.backup import restoring
from labpool.lab.management.base import LabCommand, holding_the_schema
from labpool.wording import counted


class Command(LabCommand):
    help = "Load a file that `labpool backup` wrote, from either kind of database."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument("--overwrite", action="store_true", help="replace the data that this lab has")

    def handle(self, *args: Any, file: Path, overwrite: bool, **options: Any) -> None:
        with holding_the_schema():
            inventory, replaced, referred, awaited, released_since = restoring.restore(
                file, overwrite=overwrite
            )
        made_at = timezone.localtime(datetime.fromisoformat(inventory.made_at))
        self.say(f"Restored {inventory.contents}, as they were on {made_at:%d %b %Y at %H:%M}.")
        if replaced:
            self.say(f"The data that was here before is in {replaced}.")
        if referred:
            self.say(
                f"The backup lacks later results, corrections or doubts for {counted(referred, 'specimen')}. "
                "Those are held, or listed on Today to be looked back on. "
                "Other work since must be entered again."
            )
        if awaited:
            self.say(
                f"{counted(awaited, 'tube')} that the backup lacks had a positive result, a correction or a "
                "doubt. Each will be held if it is registered again."
            )
        if released_since:
            self.say(
                f"What was released or withdrawn since the backup is listed in {released_since}. "
                "Its receivers still have it: check it against what you release again."
            )
