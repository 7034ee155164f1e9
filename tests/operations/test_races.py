"""Many clients at once, against two servers on one database."""

import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, wait
from zipfile import ZipFile

import pytest

from tests.operations.installation import barcodes
from tests.operations.processes import spare_port, until

pytestmark = pytest.mark.processes


@pytest.fixture(scope="module")
def site(install, template):
    site = install(like=template)
    first = site.serve()
    site.port = spare_port()
    site.clients = [first, site.serve()]
    yield site
    assert all("ERROR" not in process.log for process in site.processes)


def at_once(site, posts, **options):
    """Each is a route and a body. They go to the servers in turn."""
    start = threading.Barrier(len(posts))

    def send(number):
        route, body = posts[number]
        start.wait()
        return site.clients[number % 2].send("POST", route, json=body, **options)

    with ThreadPoolExecutor(len(posts)) as threads:
        return list(threads.map(send, range(len(posts))))


def statuses(answers):
    return Counter(answer.status_code for answer in answers)


def test_eight_clients_making_batches_never_share_a_specimen(site):
    body = {"assay": site.api.assay(200), "limit": 30}
    answers = at_once(site, [("batches/", body)] * 8)
    assert statuses(answers) == {201: 7, 409: 1}
    made = [answer.json() for answer in answers if answer.ok]
    taken = [{row["barcode"] for row in site.api.get(f"batches/{b['id']}/worksheet.json")} for b in made]
    assert sorted(barcode for some in taken for barcode in some) == barcodes(200)


def test_a_double_click_makes_one_batch(site):
    code = site.api.assay(40)
    answers = at_once(
        site, [("batches/", {"assay": code, "limit": 10})] * 4, headers={"Idempotency-Key": code}
    )
    assert len({answer.json()["id"] for answer in answers}) == 1
    assert site.api.get(f"batches/?assay={code}")["count"] == 1


def test_one_barcode_scanned_at_several_benches_is_registered_once(site):
    answers = at_once(site, [("specimens/", {"assay": site.api.assay(), "barcode": "T1"})] * 6)
    assert statuses(answers) == {201: 1, 400: 5}


def test_assays_registering_at_once_share_one_tube_and_never_one_slot(site):
    codes = [site.api.assay() for _ in range(3)]
    slot = {"rack": "RACE", "position": "A1"}
    posts = [("specimens/", {"assay": code, "barcode": "SHARED"}) for code in codes]
    posts += [("specimens/", {"assay": code, "barcode": f"OWN{code}", **slot}) for code in codes]
    answers = at_once(site, posts)
    assert statuses(answers) == {201: 6}
    assert len({answer.json()["tube"] for answer in answers[:3]}) == 1
    [standing] = site.api.get("racks/race/")["slots"]
    assert [item["barcode"] for item in site.api.get("specimens/?rack=RACE")["results"]] == [
        standing["barcode"]
    ]


def test_parts_of_one_plate_entered_at_once_add_up_in_one_run(site):
    batch = site.api.batch(64, prevalence=0.05)
    [plate] = batch["plates"]
    calls = site.api.true_calls(batch, plate, ["TUBE00007"])
    answers = at_once(site, [(f"plates/{plate}/results/", {"wells": calls[n::8]}) for n in range(8)])
    assert statuses(answers) == {200: 8}
    assert [run["status"] for run in site.api.get(f"plates/{plate}/runs/")["results"]] == ["passed"]
    assert site.api.having(batch, "retest") == {"TUBE00007"}
    assert site.api.having(batch, "pending") == set()


def test_of_two_readings_of_a_plate_that_disagree_one_is_kept_whole(site):
    batch = site.api.batch(64, prevalence=0.05)
    [plate] = batch["plates"]
    infected = ["TUBE00003", "TUBE00050"]
    bodies = [{"wells": site.api.true_calls(batch, plate, [barcode])} for barcode in infected]
    answers = at_once(site, [(f"plates/{plate}/results/", body) for body in bodies])
    assert statuses(answers) == {200: 1, 409: 1}
    assert site.api.having(batch, "retest") == {infected[0] if answers[0].ok else infected[1]}


def test_two_plates_of_one_batch_entered_at_once_are_both_counted(site):
    batch = site.api.batch(400, prevalence=0.08)
    assert len(batch["plates"]) == 2
    posts = [
        (f"plates/{plate}/results/", {"wells": site.api.true_calls(batch, plate, ["TUBE00390"])})
        for plate in batch["plates"]
    ]
    assert statuses(at_once(site, posts)) == {200: 2}
    assert site.api.having(batch, "retest") == {"TUBE00390"}
    assert site.api.get(f"batches/{batch['id']}/")["counts"]["pending"] == 0


def test_a_batch_released_by_several_at_once_is_in_the_feed_once(site):
    batch = site.api.batch(20)
    site.api.run(batch, batch["plates"])
    assert statuses(at_once(site, [(f"batches/{batch['id']}/release/", {})] * 4)) == {200: 4}
    feed = site.api.get("releases/?page_size=2000")["results"]
    assert sorted(item["barcode"] for item in feed if item["batch"] == batch["id"]) == barcodes(20)


def test_the_feed_misses_nothing_when_a_later_release_is_ready_to_commit_first(site):
    slow, quick = batches = [site.api.batch(10), site.api.batch(10)]  # of two assays, so with two locks
    for batch in batches:
        site.api.run(batch, batch["plates"])
    cursor = site.api.get("releases/?page_size=2000")["cursor"]
    with ThreadPoolExecutor() as threads, site.holding_a_write() as held:
        threads.submit(site.clients[0].post, f"batches/{slow['id']}/release/")
        held()
        overtaking = threads.submit(site.clients[1].post, f"batches/{quick['id']}/release/")
        if site.server_url:
            waiting = "pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"
            until(lambda: overtaking.done() or site.count(waiting))
        else:
            wait([overtaking], timeout=0.3)
        meanwhile = site.api.get(f"releases/?after={cursor}")
    afterwards = site.api.get(f"releases/?after={meanwhile['cursor']}")
    seen = Counter(item["batch"] for item in meanwhile["results"] + afterwards["results"])
    assert seen == {slow["id"]: 10, quick["id"]: 10}


def test_a_backup_neither_waits_for_a_write_nor_holds_half_of_it(site):
    code = site.api.assay(50)
    before = site.sizes()
    with ThreadPoolExecutor() as threads, site.holding_a_write() as held:
        making = threads.submit(site.api.post, "batches/", {"assay": code})
        held()
        site.output("backup", "lab.zip")
    assert making.result()["specimens"] == 50
    with ZipFile(site.folder / "lab.zip") as backup:
        for table in ("batch", "pool", "member", "well"):
            assert (
                backup.read(f"tables/lab_{table}.jsonl").count(b"\n") == before[table] < site.sizes()[table]
            )


def test_commands_that_migrate_a_new_database_at_once_do_not_collide(template):
    assert [process.popen.returncode for process in template.first_commands] == [0, 0, 0]
    assert template.sql("SELECT username FROM accounts_user ORDER BY 1") == [("one",), ("two",)]
    assert template.sql("SELECT app, name FROM django_migrations GROUP BY 1, 2 HAVING count(*) > 1") == []
