"""python -m benchmarks.lab --help"""

import sys

from benchmarks.lab import scratch

SPECIMENS = {"sqlite": 100_000, "postgresql": 1_000_000}
PARTS = ("writes", "pages", "scans", "users")


def main() -> None:
    parser = scratch.parser("benchmarks.lab")
    parser.add_argument("--seconds", type=int, default=60, help="of simultaneous users")
    parser.add_argument("--skip", nargs="+", choices=PARTS, default=[])
    parser.add_argument("--workers", type=int, default=0, help="of gunicorn, in place of `labpool serve`")
    given = parser.parse_args()
    parts = [part for part in PARTS if part not in given.skip]
    failed = 0
    for database in [given.only] if given.only else scratch.DATABASES:
        with scratch.lab(database, given.postgres) as environment:
            call = (
                f"main({given.specimens or SPECIMENS[database]}, {given.seconds}, {parts}, {given.workers})"
            )
            failed |= scratch.call("benchmarks.lab.measures", call, environment)
    sys.exit(failed)


main()
