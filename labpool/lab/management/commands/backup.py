from pathlib import Path
from typing import Any

from django.core.management import CommandParser

from labpool.lab.backup import saving
from labpool.lab.management.base import LabCommand, holding_the_schema
from labpool.wording import counted


class Command(LabCommand):
    help = "Write all data to one file. The server can go on running."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        with holding_the_schema():
            inventory = saving.save(file)
        self.say(f"Saved {inventory.contents} in {file}.")
        if inventory.lost_uploads:
            lost = counted(inventory.lost_uploads, "uploaded file")
            self.stderr.write(f"warning: left out {lost}, missing from the data folder or altered there.")
