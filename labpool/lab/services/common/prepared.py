"""Queries that are written once, and then only given their values.

Django takes several times as long to write a query as the database takes to answer a small one, and a page,
a scan or deciding a batch asks dozens.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cache, lru_cache, wraps
from itertools import count
from typing import Any, ParamSpec, TypeVar, cast

from django.core.exceptions import EmptyResultSet
from django.db import connection
from django.db.models import Model, QuerySet

P = ParamSpec("P")
Row = TypeVar("Row")
M = TypeVar("M", bound=Model)
Ids = Collection[int]
Tuples = QuerySet[Any, Any]  # from `values_list`
_Kinds = tuple[tuple[bool, int | None], ...]  # for each argument: is it text, and a collection's length
_FIRST_STAND_IN = 1_987_654_321  # fits any column of ids, and is no constant of a query


@dataclass(frozen=True, slots=True)
class _Written:
    queryset: QuerySet[Any]
    compiler: Any
    converters: Any
    sql: str
    parameters: Sequence[Any]
    places: dict[int, int]  # among the parameters, each with its value's place among all the values


def prepared(build: Callable[P, QuerySet[Any, Row]]) -> Callable[P, list[Row]]:
    """For a function of ids, texts and collections of either, given by position. It must put each into its
    query unchanged, and depend on nothing else."""

    @lru_cache(maxsize=32)
    def write(vendor: str, kinds: _Kinds) -> _Written | None:
        return _write(build, kinds)

    @wraps(build)
    def ask(*arguments: Any) -> list[Any]:
        kinds, values = [], list[Any]()
        for given in arguments:
            is_single = isinstance(given, int | str)
            own = [given] if is_single else list(given)
            kinds.append((bool(own) and isinstance(own[0], str), None if is_single else len(own)))
            values += own
        written = write(connection.vendor, tuple(kinds))
        return _rows(written, values) if written else []

    return cast(Callable[P, list[Row]], ask)


@cache
def _a_row_of(model: type[Model], column: str) -> Callable[..., list[Any]]:
    rows = model._default_manager.order_by().values_list("pk")
    return prepared(lambda *value: rows.filter(**dict(zip([column], value, strict=False)))[:1])


def has_rows(model: type[Model]) -> bool:
    return bool(_a_row_of(model, "")())


def has_row(model: type[Model], column: str, value: int | str) -> bool:
    return bool(_a_row_of(model, column)(value))


@cache
def _rows_by(model: type[Model], column: str) -> Callable[..., list[Any]]:
    return prepared(lambda value: model._default_manager.filter(**{column: value}).order_by())


def one_row(model: type[M], unique_column: str, value: int | str) -> M | None:
    return next(iter(_rows_by(model, unique_column)(value)), None)


def _stand_ins(is_text: bool, numbers: Iterator[int], length: int) -> list[int | str]:
    """A text does not survive a change of case, or the loss of its spaces or zeros."""
    return [f"0Stand-in {next(numbers)} " if is_text else next(numbers) for _ in range(length)]


def _write(build: Callable[..., QuerySet[Any]], kinds: _Kinds) -> _Written | None:
    """None if it can find nothing, for lack of values."""
    numbers = count(_FIRST_STAND_IN)
    given = [_stand_ins(is_text, numbers, 1 if length is None else length) for is_text, length in kinds]
    queryset = build(
        *(own[0] if length is None else own for own, (_, length) in zip(given, kinds, strict=True))
    )
    compiler = queryset.query.get_compiler(connection.alias)
    try:
        sql, parameters = compiler.as_sql()
    except EmptyResultSet:
        return None
    order = {value: place for place, value in enumerate(value for own in given for value in own)}
    places = {
        at: order[value]
        for at, value in enumerate(parameters)
        if type(value) in (int, str) and value in order
    }
    if compiler.has_extra_select or len(set(places.values())) < len(order):
        raise TypeError(f"{build.__name__} cannot be prepared.")
    converters = compiler.get_converters([column for column, *_ in compiler.select])
    return _Written(queryset, compiler, converters, sql, parameters, places)


def _rows(written: _Written, values: Sequence[int | str]) -> list[Any]:
    parameters = list(written.parameters)
    for at, place in written.places.items():
        parameters[at] = values[place]
    with connection.cursor() as cursor:
        cursor.execute(written.sql, parameters)
        rows = cursor.fetchall()
    if not rows:
        return []
    # Django makes the models or tuples itself, from a compiler that has the answer already.
    compiler, queryset = copy(written.compiler), cast(Any, written.queryset.all())
    compiler.execute_sql = lambda *_, **__: [rows]
    compiler.get_converters = lambda _: written.converters
    queryset.query.get_compiler = lambda *_, **__: compiler
    return list(queryset)
