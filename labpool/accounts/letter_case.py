"""Comparing names in any letter case, alike on both databases. SQLite itself folds only A to Z."""

import unicodedata
from typing import Any

from django.db.backends.signals import connection_created
from django.db.models import CharField, lookups


def folded(name: str) -> str:
    """The same for `Özlem` and `özlem`, however their dots were typed."""
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).casefold())


def _folding(lookup: Any, comparison: str, compiler: Any, connection: Any) -> Any:
    """It calls Python for every row, so ASCII text is left to SQLite."""
    if not isinstance(lookup.rhs, str) or lookup.rhs.isascii():
        return lookup.as_sql(compiler, connection)
    column, parameters = lookup.process_lhs(compiler, connection)
    return comparison.format(f"labpool_folded({column})"), [*parameters, folded(lookup.rhs)]


class IExact(lookups.IExact[Any]):
    def as_sqlite(self, compiler: Any, connection: Any) -> Any:
        return _folding(self, "{} = %s", compiler, connection)


class IContains(lookups.IContains):
    def as_sqlite(self, compiler: Any, connection: Any) -> Any:
        return _folding(self, "instr({}, %s) > 0", compiler, connection)


def _add_function(connection: Any, **_: Any) -> None:
    if connection.vendor == "sqlite":
        connection.connection.create_function("labpool_folded", 1, lambda text: text and folded(text))


def install() -> None:
    connection_created.connect(_add_function)
    CharField.register_lookup(IExact)
    CharField.register_lookup(IContains)
