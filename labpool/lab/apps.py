import sqlite3
from typing import Any

from django.apps import AppConfig
from django.core import checks
from django.db.backends.signals import connection_created

from labpool.lab.checks import check_deployment


def _use_real_parameter_limit(connection: Any, **_: Any) -> None:
    # Django assumes SQLite's old limit of 999, which would split a bulk write into hundreds of queries.
    if connection.vendor == "sqlite":
        limit = connection.connection.getlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER)
        connection.features.max_query_params = limit


class LabConfig(AppConfig):
    name = "labpool.lab"

    def ready(self) -> None:
        connection_created.connect(_use_real_parameter_limit)
        checks.register(check_deployment, deploy=True)
