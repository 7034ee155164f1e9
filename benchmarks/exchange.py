"""How fast `labpool serve` takes orders over MLLP, and delivers their results.

python -m benchmarks.exchange [--count N] [--postgres URL] [--no-orders]
"""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

import psutil

from tests.exchange.peers import MllpClient, MllpReceiver
from tests.formats.messages.messages import order
from tests.operations.installation import Installation
from tests.operations.processes import spare_port

TARGET = 100  # a second
BATCH = 500


def take_orders(port, count):
    messages = [
        order(f"T{n}", number=f"N{n}", id=str(n), pid=f"PID|1||P{n}^^^North^MR||Doe{n}^Jo||19800229|F")
        for n in range(count)
    ]
    with MllpClient(port) as ward:
        started = time.perf_counter()
        answers = {ward.ask(message) for message in messages}
        seconds = time.perf_counter() - started
    assert answers == {"AA"}, answers
    return seconds


def release_all(api, assay, count):
    for start in range(0, count, BATCH):
        tubes = range(start, min(start + BATCH, count))
        rows = [{"barcode": f"T{n}", "assay": assay, "subject": {"identifier": f"P{n}"}} for n in tubes]
        api.post("specimens/", rows)
        api.finish(api.post("batches/", {"assay": assay, "method": "single"}))


def deliver(api, destination, receiver, count):
    started = time.perf_counter()
    api.send("PATCH", f"destinations/{destination['id']}/", json={"is_paused": False}).raise_for_status()
    while len(receiver.received) < count:
        assert time.perf_counter() - started < count, "Less than one a second"
        time.sleep(0.05)
    seconds = time.perf_counter() - started
    assert len(set(receiver.received)) == count
    return seconds


def measure(lab, count, with_orders):
    lab.environment["DJANGO_SETTINGS_MODULE"] = "labpool.settings"
    lab.token, port = lab.output("adduser", "admin", "--role", "admin", "--token").strip(), spare_port()
    api = lab.serve(LABPOOL_HL7_PORT=str(port))
    assay = api.assay()
    api.post("senders/", {"application": "WARD", "tests": {"COV": assay}})
    server = psutil.Process(lab.server.popen.pid)

    def measured(what, work, *arguments):
        """With the server's own processor time, which other work on the machine changes less."""
        before = sum(server.cpu_times()[:2])
        return what, work(*arguments, count), sum(server.cpu_times()[:2]) - before

    if with_orders:
        yield measured("orders taken in", take_orders, port)
    with MllpReceiver() as receiver:
        paused = {"name": "LIS", "kind": "mllp", "address": receiver.address, "is_paused": True}
        destination = api.post("destinations/", paused)
        release_all(api, assay, count)
        assert api.get("orders/?state=received")["count"] == (count if with_orders else 0)
        yield measured("results delivered", deliver, api, destination, receiver)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--postgres", default="", help="a server on which to make a scratch database")
    parser.add_argument("--no-orders", action="store_true", help="time only the deliveries")
    given, missed = parser.parse_args(), False
    with tempfile.TemporaryDirectory() as folder:
        lab = Installation(Path(folder), server_url=given.postgres)
        try:
            for what, seconds, busy in measure(lab, given.count, not given.no_orders):
                print(
                    f"{given.count:,} {what} in {seconds:.1f} s: {given.count / seconds:.0f} a second", end=""
                )
                print(
                    f" ({busy:.1f} s of the server's processor time, load {os.getloadavg()[0]:.1f})",
                    flush=True,
                )
                missed |= given.count / seconds < TARGET
        except AssertionError:
            print(*(process.log for process in lab.processes), file=sys.stderr)
            raise
        finally:
            lab.close()
    sys.exit(f"The target is {TARGET} a second." if missed else 0)


if __name__ == "__main__":
    main()
