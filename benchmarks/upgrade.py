"""python -m benchmarks.upgrade --help

How long `labpool migrate` takes over a lab that the released labpool filled, and how much memory it needs.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.lab import scratch
from benchmarks.lab.report import Report

RELEASE = "fcaf448"  # 0.1.0
CHECKOUT = Path(__file__).parent.parent


def _unpack_release(folder: str) -> None:
    archive = subprocess.check_output(["git", "archive", RELEASE, "labpool", "static"], cwd=CHECKOUT)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    Path(folder, "benchmarks").symlink_to(CHECKOUT / "benchmarks")


def _upgrade(report: Report, environment: dict[str, str]) -> None:
    start = time.perf_counter()
    command = [sys.executable, "manage.py", "migrate", "--verbosity=0"]
    process = subprocess.Popen(command, env=environment, cwd=CHECKOUT, stderr=subprocess.PIPE, text=True)
    for line in process.stderr or ():
        print(f"  {time.perf_counter() - start:6.1f} s  {line}", end="", flush=True)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("The upgrade failed.")
    report.line("The upgrade", time.perf_counter() - start, 600, "s")
    report.line("Its peak memory", usage.ru_maxrss * 1024 / 1e6, 300, "MB")


def main() -> None:
    given = scratch.parser("benchmarks.upgrade").parse_args()
    specimens, report = given.specimens or 1_000_000, Report()
    with tempfile.TemporaryDirectory() as released:
        _unpack_release(released)
        for database in [given.only] if given.only else scratch.DATABASES:
            print(f"Upgrading {specimens:,} released specimens on {database}", flush=True)
            with scratch.lab(database, given.postgres) as environment:
                if scratch.call(
                    "benchmarks.lab.history", f"fill_released({specimens})", environment, released
                ):
                    sys.exit("The released labpool could not fill the lab.")
                _upgrade(report, environment)
    sys.exit(report.missed)


if __name__ == "__main__":
    main()
