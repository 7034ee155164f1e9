from django.apps import AppConfig

from labpool.accounts import letter_case


class AccountsConfig(AppConfig):
    name = "labpool.accounts"

    def ready(self) -> None:
        letter_case.install()
