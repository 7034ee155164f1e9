"""The method as a picture: pools as rows and columns, and specimens where they cross."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

from django.utils.safestring import SafeString, mark_safe

from labpool.lab.models import Pool
from labpool.lab.services.deriving.evidence import BatchRecord
from labpool.pooling.decoding import Call, Decision, Outcome
from labpool.pooling.design import SpecialMethod
from labpool.web.templatetags.labpool import SYMBOLS

MOST_LINES = 56  # beyond this, only the pools that are not negative are drawn
_MARKED = (Outcome.POSITIVE, Outcome.RETEST, Outcome.INCONCLUSIVE, Outcome.INVALID)


@dataclass(frozen=True, slots=True)
class Line:
    pool: Pool
    call: str


@dataclass(frozen=True, slots=True)
class Grid:
    columns: list[Line]  # none in single pooling
    rows: list[tuple[Line, SafeString]]
    left_out: int  # pools that are not drawn


def pool_grid(record: BatchRecord, analyte: str) -> Grid:
    decision = record.decisions[analyte]
    pools_of: dict[int, list[int]] = defaultdict(list)
    for pool, members in enumerate(record.members):
        for specimen in members if pool not in record.sub_pools else ():
            pools_of[specimen].append(pool)

    def line(pool: int) -> Line:
        return Line(record.pools[pool], decision.pool_calls[pool] or "")

    all_rows = sorted({pools[0] for pools in pools_of.values()})
    rows = _fitting(all_rows, decision)
    # An own design has no rounds to cross, and in an array a lone tube has no crossing.
    if record.batch.method == SpecialMethod.OWN or any(len(pools) < 2 for pools in pools_of.values()):
        all_rows = sorted({pool for pools in pools_of.values() for pool in pools})
        rows = _fitting(all_rows, decision)
        drawn = [
            (line(row), _cells(record, decision, [([s], "") for s in record.members[row]])) for row in rows
        ]
        return Grid([], drawn, len(all_rows) - len(rows))
    all_columns = sorted({pools[1] for pools in pools_of.values()})
    columns = _fitting(all_columns, decision)
    crossings: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for specimen, pools in pools_of.items():
        crossings[tuple(pools[:2])].append(specimen)
    lit = {column: _lighting(decision.pool_calls[column]) for column in columns}
    drawn = [
        (
            line(row),
            _cells(record, decision, [(crossings.get((row, column), []), lit[column]) for column in columns]),
        )
        for row in rows
    ]
    return Grid(
        [line(column) for column in columns], drawn, len({*all_rows, *all_columns} - {*rows, *columns})
    )


def lit_pools(decision: Decision) -> int:
    return sum(1 for call in decision.pool_calls if _lighting(call))


def _fitting(pools: list[int], decision: Decision) -> list[int]:
    if len(pools) <= MOST_LINES:
        return pools
    return [pool for pool in pools if _lighting(decision.pool_calls[pool])][:MOST_LINES]


def _lighting(call: Call | None) -> str:
    return "" if call in (None, Call.NEGATIVE) else "lit"


def _cells(record: BatchRecord, decision: Decision, cells: Sequence[tuple[list[int], str]]) -> SafeString:
    # Joined here, as a template's loop over thousands of cells would be most of the page's time.
    return mark_safe("".join(_cell(record, decision, specimens, lit) for specimens, lit in cells))


def _cell(record: BatchRecord, decision: Decision, specimens: list[int], lit: str) -> str:
    if not specimens:
        return f'<td class="{lit}"></td>'
    held = [record.specimens[place] for place in specimens]
    names = escape("\n".join([item.barcode for item in held]))  # no barcode holds a line break
    about = f'title="{names}" data-ids="{" ".join([str(item.id) for item in held])}"'
    outcomes = [decision.verdicts[specimen].outcome for specimen in specimens]
    marked = next(filter(outcomes.__contains__, _MARKED), None)
    count = len(held) if len(held) > 1 else ""
    if marked is None:
        return f'<td class="{"held" if len(held) == 1 else "several"} {lit}" {about}>{count}</td>'
    alike = outcomes.count(marked)
    text = SYMBOLS[marked] + (f"<small>{alike}</small>" if alike > 1 else "")
    symbol = f'<span class="{marked}" role="img" aria-label="{alike} {marked} among {names}">{text}</span>'
    return f'<td class="{lit}" {about}>{symbol}</td>'
