"""Queries that are written once, and then only given their ids.

Django takes several times as long to write a query as the database takes to answer a small one, and deciding
a batch or taking a scan asks dozens.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, wraps
from itertools import count, islice
from typing import Any, ParamSpec, TypeVar, cast

from django.core.exceptions import EmptyResultSet
from django.db import connection
from django.db.models import Model, QuerySet

P = ParamSpec("P")
Row = TypeVar("Row")
Ids = Collection[int]
Tuples = QuerySet[Any, Any]  # from `values_list`
_FIRST_STAND_IN = 1_987_654_321  # fits any column of ids, and is no constant of a query


@dataclass(frozen=True, slots=True)
class _Written:
    compiler: Any
    sql: str
    parameters: Sequence[Any]
    places: dict[int, int]  # among the parameters, each with its id's place among all the ids


def prepared(build: Callable[P, QuerySet[Any, Row]]) -> Callable[P, list[Row]]:
    """For a function of ids and collections of ids, given by position. It must put each into its query, and
    depend on nothing else. The query gives a model's own rows, or the plain tuples of `values_list`."""

    @lru_cache(maxsize=32)
    def write(vendor: str, lengths: tuple[int | None, ...]) -> _Written | None:
        return _write(build, lengths)

    @wraps(build)
    def ask(*arguments: Any) -> list[Any]:
        lengths = tuple(None if isinstance(given, int) else len(given) for given in arguments)
        ids = [pk for given in arguments for pk in ([given] if isinstance(given, int) else given)]
        written = write(connection.vendor, lengths)
        return _rows(written, ids) if written else []

    return cast(Callable[P, list[Row]], ask)


@cache
def _a_row_of(model: type[Model]) -> Callable[[], list[Any]]:
    return prepared(lambda: model._default_manager.order_by().values_list("pk")[:1])


def has_rows(model: type[Model]) -> bool:
    """For what every page asks."""
    return bool(_a_row_of(model)())


def _write(build: Callable[..., QuerySet[Any]], lengths: Sequence[int | None]) -> _Written | None:
    """None if it can find nothing, for lack of ids."""
    stand_ins = count(_FIRST_STAND_IN)
    queryset = build(*(next(stand_ins) if n is None else list(islice(stand_ins, n)) for n in lengths))
    compiler = queryset.query.get_compiler(connection.alias)
    try:
        sql, parameters = compiler.as_sql()
    except EmptyResultSet:
        return None
    given = range(_FIRST_STAND_IN, next(stand_ins))
    places = {
        at: given.index(value) for at, value in enumerate(parameters) if type(value) is int and value in given
    }
    query = queryset.query
    has_more = (
        query.select_related or (query.default_cols and query.annotation_select) or compiler.has_extra_select
    )
    if has_more or len(set(places.values())) < len(given):
        raise TypeError(f"{build.__name__} cannot be prepared.")
    return _Written(compiler, sql, parameters, places)


def _rows(written: _Written, ids: Sequence[int]) -> list[Any]:
    parameters = list(written.parameters)
    for at, place in written.places.items():
        parameters[at] = ids[place]
    with connection.cursor() as cursor:
        cursor.execute(written.sql, parameters)
        rows = cursor.fetchall()
    compiler = written.compiler
    rows = list(compiler.results_iter([rows], tuple_expected=True)) if rows else []
    if not (rows and compiler.query.default_cols):
        return rows
    names = [column.target.attname for column, *_ in compiler.select]
    return [compiler.query.model.from_db(connection.alias, names, row) for row in rows]
