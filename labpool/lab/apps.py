import sqlite3
from typing import Any

from django.apps import AppConfig
from django.core import checks
from django.db.backends.signals import connection_created
from django.db.models.signals import post_migrate

from labpool.lab.checks import check_deployment


def _use_real_parameter_limit(connection: Any, **_: Any) -> None:
    # Django assumes SQLite's old limit of 999, which would split a bulk write into hundreds of queries.
    if connection.vendor == "sqlite":
        limit = connection.connection.getlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER)
        connection.features.max_query_params = limit


def _finish_upgrading(plan: object = None, **_: Any) -> None:
    """This needs today's models and rules, which a migration cannot use."""
    from labpool.lab.backup import schema
    from labpool.lab.services.deriving import upgrading

    if plan is not None and not schema.pending_migrations():  # `flush` sends the signal too, with no plan
        upgrading.assess_earlier_batches()


class LabConfig(AppConfig):
    name = "labpool.lab"

    def ready(self) -> None:
        connection_created.connect(_use_real_parameter_limit)
        post_migrate.connect(_finish_upgrading, sender=self)
        checks.register(check_deployment, deploy=True)
