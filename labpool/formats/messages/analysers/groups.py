"""Which results belong to which sample."""

from collections.abc import Iterator

from labpool.formats.errors import BadFile
from labpool.formats.messages.analysers.result import Sample
from labpool.formats.messages.astm import Transmission
from labpool.formats.messages.segments import Segment


def astm_samples(transmission: Transmission) -> Iterator[tuple[Sample, list[Segment]]]:
    """Each O record with its R records."""
    orders: list[tuple[Segment, list[Segment]]] = []
    results: list[Segment] | None = None
    commented: set[int] = set()  # places in `orders`
    for record in transmission.records:
        if record.name == "O":
            orders.append((record, results := []))
        elif record.name in ("P", "L"):
            results = None
        elif record.name == "R":
            # Numbers start again with each sample, so a fall shows that an O record was lost.
            if results is None or (results and _number(record) <= _number(results[-1])):
                raise BadFile("A result has no O record to name its sample. Send the results again.")
            results.append(record)
        elif record.name == "C" and results is not None and any(record.components(4)):
            commented.add(len(orders) - 1)
    for place, (order, found) in enumerate(orders):
        if found or order.get(26) == "X":
            flags = tuple(flag for record in found for flag in record.each(7) if flag not in ("", "N"))
            name, test, is_control = order.get(3), order.get(5, 4), "Q" in order.each(12)
            yield Sample(name, test, is_control, order.get(26), flags, place in commented), found


def _number(record: Segment) -> int:
    text = record.get(2)
    if not (text.isascii() and text.isdecimal() and len(text) < 10):
        raise BadFile("A result record has no sequence number. Send the results again.")
    return int(text)


def astm_statuses(records: list[Segment]) -> list[str]:
    return [status for record in records for status in record.each(9)]
