"""Time and memory of the readers as files grow, and of refusals past the limits.

Run from the project's root: python benchmarks/readers.py
"""

import io
import os
import platform
import tracemalloc
import zipfile
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta

import xlsxwriter

from labpool.formats.errors import BadFile
from labpool.formats.results import read_results
from labpool.formats.specimens import read_specimens
from labpool.formats.tables import MAX_FILE_BYTES

Reader = Callable[[bytes], object]
SIZES = (10_000, 30_000, 90_000)


def manifest_rows(count: int) -> Iterator[list[str]]:
    yield ["Barcode", "Rack", "Position", "Cohort", "Reference", "Collected at", "Urgent"]
    start = datetime(2024, 3, 25, tzinfo=UTC)
    for n in range(count):
        slot = f"{'ABCDEFGH'[n % 8]}{n % 96 // 8 + 1}"
        collected = f"{start + timedelta(minutes=n):%Y-%m-%d %H:%M}"
        yield [f"{n:010}", f"R{n // 96}", slot, f"Ward {n % 9}", f"P-{n}", collected, "no"]


def manifest_csv(count: int) -> bytes:
    return "".join(",".join(row) + "\r\n" for row in manifest_rows(count)).encode()


def workbook(cells: Iterator[tuple[int, list[str]]]) -> bytes:
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"constant_memory": True}) as book:
        sheet = book.add_worksheet()
        for number, row in cells:
            sheet.write_row(number, 0, row)
    return file.getvalue()


def manifest_xlsx(count: int) -> bytes:
    return workbook(enumerate(manifest_rows(count)))


def export_with_curves(count: int) -> bytes:
    """A 384-well plate's results under enough rows of curves to make up the count."""
    curves = [f"{n % 384 + 1}\t{n % 40 + 1}\tN1\t1.204\t0.013" for n in range(count - 384)]
    results = [f"{n}\tP{n}\tN1\tUNKNOWN\t25.125\t0.2" for n in range(1, 385)]
    lines = ["[Amplification Data]", "Well\tCycle\tTarget Name\tRn\tDelta Rn", *curves, "[Results]"]
    return "\n".join(
        [*lines, "Well\tSample Name\tTarget Name\tTask\tCT\tCt Threshold", *results, ""]
    ).encode()


def zipped(content: bytes) -> bytes:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("results.csv", content)
    return file.getvalue()


def past_the_limits() -> Iterator[tuple[str, bytes]]:
    yield "26 MB", b"x" * (MAX_FILE_BYTES + 2**20)
    yield "CSV of 300,000 rows", b"0000012345,R1,A1\r\n" * 300_000
    yield "CSV of 20 million cells", b"," * 20_000_000
    yield "zip that unpacks to 200 MB", zipped(bytes(200 * 2**20))
    yield "XLSX of 250,000 rows", workbook((n, [f"{n:010}"]) for n in range(250_000))
    yield "XLSX with a cell in row 1,048,576", workbook(iter([(0, ["Barcode"]), (1_048_575, ["x"])]))
    yield "XML with entities", b'<!DOCTYPE rdml [<!ENTITY a "aaaa">]><rdml>&a;</rdml>'


def processor_time() -> float:
    """With child processes, and without the wait for a busy machine."""
    return sum(os.times()[:4])


def measure(read: Reader, data: bytes) -> tuple[float, float]:
    """The best of three times, and the peak of this process's own allocations in MB."""
    times = []
    for _ in range(3):
        start = processor_time()
        read(data)
        times.append(processor_time() - start)
    tracemalloc.start()
    read(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), peak / 2**20


def refuse(data: bytes) -> None:
    try:
        read_results(data)
    except BadFile:
        return
    raise SystemExit("A file past the limits was read.")


def main() -> None:
    print(f"Python {platform.python_version()}, {platform.machine()}\n")
    print("| File | Rows | Seconds | µs a row | Peak MB |\n| --- | --- | --- | --- | --- |")
    kinds: list[tuple[str, Callable[[int], bytes], Reader]] = [
        ("Manifest, CSV", manifest_csv, read_specimens),
        ("Manifest, XLSX", manifest_xlsx, read_specimens),
        ("Export with curves", export_with_curves, read_results),
    ]
    for name, make, read in kinds:
        for count in SIZES:
            seconds, peak = measure(read, make(count))
            print(f"| {name} | {count:,} | {seconds:.2f} | {seconds / count * 1e6:.0f} | {peak:.0f} |")
    print("\n| Refused | Seconds | Peak MB |\n| --- | --- | --- |")
    for name, data in past_the_limits():
        seconds, peak = measure(refuse, data)
        print(f"| {name} | {seconds:.2f} | {peak:.0f} |")


if __name__ == "__main__":
    main()
