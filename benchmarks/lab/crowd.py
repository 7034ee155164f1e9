"""Many people at once: most look things up, a fifth scan tubes in, a tenth take batches through."""

import itertools
import random
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor

from benchmarks.lab.client import User, manifest

Pages = Mapping[str, Callable[[], str]]
PAUSE = (0.5, 1.5)  # seconds between one person's actions
_tubes = itertools.count()  # shared, so that no two people scan the same barcode


def _look(user: User, pages: Pages) -> Iterator[object]:
    while True:
        yield user.send("GET", random.choice(list(pages.values()))())


def _scan(user: User, assay: str) -> Iterator[object]:
    for number in _tubes:
        yield user.api("POST", "specimens/", json={"assay": assay, "barcode": f"U{number:08d}"})


def _pool(user: User, assay: str) -> Iterator[object]:
    while True:
        rows, content = manifest(384)
        user.register(assay, content)
        yield None
        batch = user.make_batch(assay, barcodes=[row[0] for row in rows])
        yield None
        yield user.api("GET", f"batches/{batch['id']}/worksheet.pdf")
        for plate, calls in user.pool_calls(batch).items():
            user.enter_file(plate, calls)
            yield None
        yield user.api("POST", f"batches/{batch['id']}/retest/", json={})
        yield user.api("POST", f"batches/{batch['id']}/release/", json={})


def _keep_up(actions: Iterator[object], until: float) -> list[str]:
    try:
        while time.monotonic() < until:
            time.sleep(random.uniform(*PAUSE))
            next(actions)
    except (RuntimeError, OSError) as error:
        return [str(error)]
    return []


def run(
    new_user: Callable[[], User], pages: Pages, assay: str, seconds: int, people: int
) -> tuple[list[float], list[str]]:
    """Gives every request's time, and the errors."""
    users = [new_user() for _ in range(people)]
    poolers, scanners = people // 10, people // 5
    work = [
        *(_pool(user, assay) for user in users[:poolers]),
        *(_scan(user, assay) for user in users[poolers : poolers + scanners]),
        *(_look(user, pages) for user in users[poolers + scanners :]),
    ]
    until = time.monotonic() + seconds
    with ThreadPoolExecutor(len(work)) as threads:
        errors = [
            error for found in threads.map(lambda actions: _keep_up(actions, until), work) for error in found
        ]
    return [taken for user in users for taken in user.times], errors
