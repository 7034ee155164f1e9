"""What a supervisor should see before releasing. A finding stops nothing."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter

from labpool.lab.chain.holds import discordance
from labpool.lab.chain.links import CallLink, Chain
from labpool.lab.chain.overrides import Override
from labpool.lab.chain.pipetting import Doubted
from labpool.lab.targets import is_ignored
from labpool.labware import Position
from labpool.pooling.decoding import FLAGGED_CALLS, Call, PoolState, Why
from labpool.wording import listed

TENFOLD = math.log2(10)  # in cycles
THOUSANDFOLD = 3 * TENFOLD  # a splash of a thousandth of a well is easily made
WEAK_CT = 30.0


@dataclass(frozen=True, slots=True)
class Finding:
    kind: str
    message: str


def find(chain: Chain, doubted: Doubted, overrides: Sequence[Override]) -> list[Finding]:
    """The gravest first. An override is one whether or not it also holds something."""
    found = [
        *(Finding("override", override.message) for override in overrides),
        *_files(chain),
        *_set_aside(chain),
        *_corrections(chain, {override.call.id for override in overrides}),
        *_pools(chain),
        *_early_pools(chain),
        *_weak_beside_strong(chain),
        *_beside_on_pcr_plates(chain),
        *_transfers(chain, doubted),
        *_by_hand(chain),
    ]
    return list(dict.fromkeys(found))  # a PCR plate's file is in a run for each of the batch's plates


def _is_relevant(chain: Chain, call: CallLink) -> bool:
    """In one of the batch's wells or a control, and in a run that is not discarded."""
    concerns_batch = call.well_id in chain.contents or chain.wells[call.well_id].batch_id is None
    return concerns_batch and not chain.runs[call.run_id].discard_reason


def _wells(chain: Chain, calls: Iterable[CallLink]) -> str:
    return listed(dict.fromkeys(chain.name_of_well(call) for call in calls), 6)


def _files(chain: Chain) -> Iterator[Finding]:
    for file in chain.files:
        if chain.runs[file.run_id].discard_reason:
            continue
        where = chain.name_of_file(file)
        if file.identified is False:
            plate = chain.runs[file.run_id].read_on
            yield Finding("unidentified_file", f"Nothing in {where}, shows that it is from {plate}.")
        for doubt in file.doubts:
            yield Finding("doubtful_file", f"{where}: {doubt.message}")
        if ignored := [name for name in file.targets if is_ignored(name, chain.rules, chain.meanings)]:
            names = listed(name or "the one with no name" for name in ignored)
            yield Finding("ignored_target", f"Of the targets in {where}, labpool was told to ignore {names}.")


def _set_aside(chain: Chain) -> Iterator[Finding]:
    """Runs and wells that do not count, and the signals that went with them."""
    signals: dict[int, list[CallLink]] = defaultdict(list)
    for call in chain.current_calls:
        if call.well_id in chain.contents and call.value in FLAGGED_CALLS:
            signals[call.run_id].append(call)
    for run in chain.runs.values():
        name = chain.name_of_run(run.id)
        showed = f" It had a signal in {_wells(chain, signals[run.id])}." if signals[run.id] else ""
        if run.discard_reason:
            yield Finding("discarded_run", f"Discarded: {name}, because “{run.discard_reason}”.{showed}")
        elif run.status != "passed":
            part = f", for the wells from {chain.plates[run.plate_id].barcode}" if run.stamp_id else ""
            yield Finding("run_not_counted", f"Not counted: {name}{part}. {run.problem}{showed}")
        elif voided := [call for call in signals[run.id] if chain.is_voided(call)]:
            yield Finding("voided_signal", f"Voided after a signal in {name}: {_wells(chain, voided)}.")


def _corrections(chain: Chain, told: set[int]) -> Iterator[Finding]:
    values = {call.id: call.value for call in chain.calls}
    changes: dict[tuple[int, str, str], list[str]] = defaultdict(list)
    for call in chain.calls:
        before = values.get(call.supersedes_id or 0, call.value)
        if before != call.value and call.id not in told and _is_relevant(chain, call):
            well = chain.name_of_well(call) + chain.rules.about(call.analyte)
            changes[call.run_id, call.by, call.reason].append(f"{well} from {before} to {call.value}")
    for (run_id, by, reason), changed in changes.items():
        what = f"{by} corrected {listed(changed, 6)}. The reason given: “{reason}”"
        yield Finding("correction", f"In {chain.name_of_run(run_id)}, {what}")


def _pools(chain: Chain) -> Iterator[Finding]:
    for analyte, decision in chain.decisions.items():
        about = chain.rules.about(analyte)
        for pool, places in decision.false_negative_pools.items():
            barcodes = listed(chain.specimens[place].barcode for place in places)
            message = (
                f"{chain.pools[pool].label} was negative{about}, though it held the positive {barcodes}."
            )
            yield Finding("positive_in_negative_pool", message)
        holding = {pool for item in decision.verdicts if item.why == Why.HELD_FOR_POOL for pool in item.pools}
        for pool, state in decision.pool_states.items():
            if state == PoolState.DISCORDANT and pool not in holding:
                yield Finding("discordant_pool", discordance(chain, pool, analyte))


def _positives(chain: Chain) -> Iterator[tuple[CallLink, float]]:
    for calls in chain.counted.values():
        yield from ((call, call.ct) for call in calls if call.value == Call.POSITIVE and call.ct)


def _early_pools(chain: Chain) -> Iterator[Finding]:
    """Far more target in a pool than its known positives gave it: another may have been missed."""
    alone: dict[tuple[int, str], float] = {}
    pooled = []
    for call, ct in _positives(chain):
        if chain.wells[call.well_id].pool_id and call.well_id in chain.contents:
            pooled.append((call, ct))
        elif call.well_id in chain.contents:
            key = (chain.contents[call.well_id][0], call.analyte)
            alone[key] = min(ct, alone.get(key, ct))
    for call, ct in pooled:
        places = chain.contents[call.well_id]
        keys = [(place, call.analyte) for place in places]
        positives = [key for key in keys if chain.verdict(key).outcome == Call.POSITIVE.value]
        if not positives or not all(key in alone for key in positives):
            continue
        expected = math.log2(len(places) / sum(2 ** -alone[key] for key in positives))
        if ct < expected - TENFOLD:
            yield Finding(
                "early_pool",
                f"{chain.wells[call.well_id].label} came up at Ct {ct:.1f}{chain.rules.about(call.analyte)}, "
                f"where its positives explain only {expected:.1f}. It may hold a stronger positive.",
            )


def _weak_beside_strong(chain: Chain) -> Iterator[Finding]:
    lit: dict[tuple[int, str, Position | None], tuple[CallLink, float]] = {
        (call.run_id, call.analyte, Position.parse(chain.wells[call.well_id].position)): (call, ct)
        for call, ct in _positives(chain)
    }
    for (run_id, analyte, at), (call, ct) in lit.items():
        if at is None or ct < WEAK_CT or call.well_id not in chain.contents:
            continue
        if not chain.wells[call.well_id].specimen_id:
            continue
        beside = filter(None, (lit.get((run_id, analyte, position)) for position in _around(at)))
        strongest, earliest = min(beside, key=lambda item: item[1])
        if earliest <= ct - THOUSANDFOLD:
            run = chain.runs[run_id]
            where = f", its neighbour on {chain.plates[run.plate_id].barcode}" if run.quadrant else ""
            yield _carry_over(chain, call, f"{chain.name_of_well(strongest)} (Ct {earliest:.1f}){where}")


def _beside_on_pcr_plates(chain: Chain) -> Iterator[Finding]:
    """In a quadrant, a well's neighbours are other plates' wells."""
    for call, ct in _positives(chain):
        run, at = chain.runs[call.run_id], Position.parse(chain.position_of(call))
        is_alone = call.well_id in chain.contents and chain.wells[call.well_id].specimen_id
        if at is None or ct < WEAK_CT or not is_alone or not run.quadrant:
            continue
        around = {str(position) for position in _around(at) if min(position.row, position.column) >= 0}
        beside = (item for item in chain.lit.get((run.read_on, run.number), ()) if item.position in around)
        strongest = min(
            (item for item in beside if item.analyte == call.analyte), key=attrgetter("ct"), default=None
        )
        if strongest and strongest.ct <= ct - THOUSANDFOLD:
            yield _carry_over(
                chain, call, f"{strongest.position} ({strongest.label}) (Ct {strongest.ct:.1f})"
            )


def _around(at: Position) -> Iterator[Position]:
    return (Position(at.row + down, at.column + across) for down in (-1, 0, 1) for across in (-1, 0, 1))


def _carry_over(chain: Chain, call: CallLink, strong: str) -> Finding:
    return Finding(
        "weak_beside_strong",
        f"In {chain.name_of_run(call.run_id)}, {chain.name_of_well(call)} is a weak positive"
        f"{chain.rules.about(call.analyte)} (Ct {call.ct:.1f}) beside a strong one, {strong}. "
        "It may be carry-over.",
    )


def _transfers(chain: Chain, doubted: Doubted) -> Iterator[Finding]:
    def barcodes(places: Iterable[int]) -> str:
        return listed(chain.specimens[place].barcode for place in sorted(set(places)))

    if unseen := barcodes(
        place
        for well_id, place in doubted
        if chain.wells[well_id].specimen_id
        for analyte in chain.decisions
        if any(call.value in FLAGGED_CALLS for call in chain.counted.get((well_id, analyte), ()))
    ):
        message = f"Nobody saw {unseen} go into the test that gave a signal. Check that it was that tube."
        yield Finding("unscanned_positive", message)
    if confirmed := barcodes(place for (_, place), scanned in chain.transfers.items() if not scanned):
        yield Finding("confirmed_transfers", f"Not scanned, but confirmed as pipetted: {confirmed}.")


def _by_hand(chain: Chain) -> Iterator[Finding]:
    by_run: dict[int, list[CallLink]] = defaultdict(list)
    for call in chain.current_calls:
        if call.source_id is None and _is_relevant(chain, call):
            by_run[call.run_id].append(call)
    for run_id, calls in by_run.items():
        who, wells = listed(dict.fromkeys(call.by for call in calls)), {call.well_id for call in calls}
        noun = "tube" if chain.position_of(calls[0]).isdecimal() else "well"
        what = _wells(chain, calls) if len(wells) <= 4 else f"{len(wells)} {noun}s"
        yield Finding("by_hand", f"In {chain.name_of_run(run_id)}, {who} entered {what} by hand.")
