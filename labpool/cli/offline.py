"""`labpool plan` and `labpool read`, which need no database."""

import argparse
import json
import os
import sys
from pathlib import Path
from typing import NoReturn


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {' '.join(message.split())}\n")


def run(command: str, arguments: list[str]) -> None:
    text = _plan(arguments) if command == "plan" else _read(arguments)
    try:
        # As bytes, because a console's own encoding may lack a barcode's letters.
        sys.stdout.buffer.write(text.encode())
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _plan(arguments: list[str]) -> str:
    from labpool.pooling.design import AnyMethod, Method, Retesting, SpecialMethod
    from labpool.pooling.planning import Limits, PlanError, parse_prevalence, plan

    parser = _Parser(prog="labpool plan", description="Compare the pooling methods at a prevalence.")
    parser.add_argument("--prevalence", required=True, metavar="P", help="0.01 or 1%%")
    parser.add_argument("--specimens", type=int, metavar="N", help="the size of the batch")
    parser.add_argument("--max-pool-size", type=int, metavar="S", help="the largest validated pool")
    parser.add_argument(
        "--aliquots", type=int, help="what a specimen can spare, one being kept for the retest"
    )
    parser.add_argument(
        "--retesting",
        choices=[way.value for way in Retesting],
        default=Retesting.ALONE,
        help="split: through sub-pools, where that saves tests",
    )
    parser.add_argument("--array", action="store_true", help="also the rows and columns of racks of 96")
    parser.add_argument("--json", action="store_true")
    given = parser.parse_args(arguments)
    if given.aliquots is not None and given.aliquots < 1:
        parser.error("--aliquots must be at least 1.")
    try:
        limits = Limits(given.max_pool_size, None if given.aliquots is None else given.aliquots - 1)
        methods: list[AnyMethod] = [*Method, SpecialMethod.ARRAY] if given.array else [*Method]
        answer = plan(
            parse_prevalence(given.prevalence), given.specimens, limits, methods, retesting=given.retesting
        )
    except PlanError as error:
        parser.error(str(error))
    if given.json:
        return json.dumps(answer.as_json(), indent=2) + "\n"
    lines = [
        f"Prevalence {answer.prevalence * 100:.4g}%, by the paper's formula:",
        "",
        "rounds  pool size  tests a specimen",
    ]
    lines += [f"{o.rounds:>6}  {o.pool_size:>9}  {o.tests_per_specimen:>16.4f}" for o in answer.optimum]
    if answer.options:
        lines += ["", f"For {given.specimens:,} specimens:", ""]
        more = given.array or given.retesting == Retesting.SPLIT
        heading = "method      rounds   pools  pool size  pipetting steps  expected tests"
        lines += [heading + ("  runs  strokes" if more else "")]
        lines += [
            f"{o.method:<10}  {o.rounds:>6}  {o.pools:>6}  {o.pool_size:>9}  {o.transfers:>15}"
            f"  {o.expected_tests:>14.2f}{f'  {o.runs:>4}  {o.strokes:>7}' if more else ''}"
            f"{'  recommended' if o is answer.recommended else ''}"
            for o in answer.options
        ]
    return "\n".join([*lines, "", answer.reason, ""])


def _read(arguments: list[str]) -> str:
    from labpool.formats import listing
    from labpool.formats.errors import AmbiguousDates, BadFile, UnknownLayout
    from labpool.formats.messages.orders import BarcodeField, read_orders
    from labpool.formats.problems import rows_listed
    from labpool.formats.results import read_results
    from labpool.formats.specimens import read_specimens
    from labpool.formats.tables import MAX_FILE_BYTES

    parser = _Parser(prog="labpool read", description="Print, as CSV, what labpool reads in a file.")
    parser.add_argument("kind", choices=["results", "specimens", "orders"])
    parser.add_argument("file", type=Path)
    parser.add_argument("--plate-size", type=int, choices=[96, 384], help="where wells are only numbered")
    parser.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="ROLE=HEADER",
        help="say which column is which, once for each role: well=Pos, result=Cp, result:N1=FAM, "
        "barcode=Tube; also table=NAME, header_row=N, no_signal=TEXT and numbering=rows, columns or rotor",
    )
    order = parser.add_mutually_exclusive_group()
    order.add_argument("--day-first", action="store_const", const=True, help="03/04 is 3 April")
    order.add_argument(
        "--month-first", dest="day_first", action="store_const", const=False, help="03/04 is 4 March"
    )
    parser.add_argument("--barcode-field", metavar="OBR-20", help="where an order has the tube's barcode")
    given = parser.parse_args(arguments)
    if unclear := next((text for text in given.column if "=" not in text), None):
        parser.error(f"--column takes ROLE=HEADER, such as well=Pos, not {unclear}.")
    columns = dict(text.split("=", 1) for text in given.column)
    try:
        place = None if given.barcode_field is None else BarcodeField.parse(given.barcode_field)
    except ValueError as error:
        parser.error(f"--barcode-field: {error}")
    try:
        with given.file.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
        if given.kind == "results":
            results = read_results(data, plate_size=given.plate_size, columns=columns)
            text, warnings = listing.results_csv(results), results.warnings
            if results.blank_rows:
                warnings = (*warnings, f"Left out for having no result: {rows_listed(results.blank_rows)}.")
        elif given.kind == "orders":
            text, warnings = listing.orders_csv(read_orders(data, place)), ()
        else:
            specimens = read_specimens(data, day_first=given.day_first, columns=columns)
            text, warnings = listing.specimens_csv(specimens), specimens.warnings
            if unread := ", ".join(map(str, specimens.unread)):
                warnings = (*warnings, f"The scanner could not read the tubes in {unread}.")
    except OSError as error:
        parser.error(f"{given.file}: {error.strerror}")
    except AmbiguousDates as error:
        parser.error(f"{error} Add --day-first or --month-first.")
    except UnknownLayout as error:
        parser.error(f"{error} {listing.how_to_choose(error, given.kind)}")
    except BadFile as error:
        parser.error(str(error))
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    return text
