from django.conf import settings
from django.core.management import CommandError

from labpool.accounts.models import User
from labpool.lab import practice
from labpool.lab.management.commands import serve


class Command(serve.Command):
    help = "Serve a separate practice lab, with batches at every step."

    def prepare(self) -> None:
        if not settings.PRACTICE_LAB:
            raise CommandError(
                "Start the practice lab with `labpool demo`, which keeps it apart from real data."
            )
        if not User.objects.exists():
            self.say("Making a few weeks of practice batches…")
            practice.fill()

    def greet(self, address: str) -> None:
        super().greet(address)
        self.say(f"Log in as admin, password {practice.PASSWORD}")
        self.say("The accounts supervisor, technician and viewer have the same password.")
