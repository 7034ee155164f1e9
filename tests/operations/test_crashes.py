"""kill -9 of the server, a worker and Redis, and a crash of PostgreSQL."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests
from celery import Celery
from redis import Redis

from tests.operations.processes import until

pytestmark = pytest.mark.processes
LARGE = 2001


@pytest.fixture(scope="module")
def site(install, template, redis):
    site = install(like=template)
    site.environment["REDIS_URL"] = redis.url
    site.work()
    site.serve()
    return site


def test_a_killed_server_keeps_what_it_acknowledged_and_nothing_of_what_it_was_doing(site):
    api = site.api
    finished = api.batch(30)
    api.finish(finished, ["TUBE00004"])
    code = api.assay()
    for write in (lambda: api.import_specimens(code, 500), lambda: api.post("batches/", {"assay": code})):
        before = site.sizes()
        with ThreadPoolExecutor() as threads, site.holding_a_write() as held:
            cut_off = threads.submit(write)
            held()
            site.server.kill()
        assert isinstance(cut_off.exception(), requests.ConnectionError)
        site.serve()
        assert site.sizes() == before
        write()
    assert api.get(f"batches/?assay={code}")["results"][0]["specimens"] == 500
    assert api.having(finished, "positive") == {"TUBE00004"}


def assert_failed_and_left_nothing(site, queued, before):
    job = site.api.end_of(queued)
    assert (job["state"], site.sizes()) == ("failed", before)
    assert "interrupted" in job["errors"][0]["message"]


def test_an_import_whose_process_is_killed_leaves_nothing_and_shows_as_failed(site):
    code, before = site.api.assay(), site.sizes()
    with site.holding_a_write() as held:
        queued = site.api.import_specimens(code, LARGE)
        os.kill(held(), signal.SIGKILL)
    assert_failed_and_left_nothing(site, queued, before)


def test_a_batch_whose_worker_is_killed_leaves_nothing_and_can_be_made_again(site):
    api, code = site.api, site.api.assay()
    api.end_of(api.import_specimens(code, LARGE))
    before = site.sizes()
    with site.holding_a_write() as held:
        queued = api.post("batches/", {"assay": code})
        held()
        assert api.get(queued["url"])["state"] == "running"
        site.worker.kill()
    assert_failed_and_left_nothing(site, queued, before)
    site.work()
    batch = api.end_of(api.post("batches/", {"assay": code}))["result"]
    assert api.get(f"batches/{batch['id']}/")["specimens"] == LARGE


def test_a_job_delivered_again_while_it_runs_and_afterwards_has_one_effect(site, redis):
    api, code, queue = site.api, site.api.assay(), Redis.from_url(redis.url)
    api.end_of(api.import_specimens(code, 2 * LARGE))

    def deliver_again():
        with Celery(broker=redis.url, set_as_current=False, fixups=[]) as sender:
            sender.send_task("labpool.run_job", [api.get(queued["url"])["id"]])
        until(lambda: not queue.llen("celery") and not queue.hlen("unacked"))

    with site.holding_a_write() as held:
        queued = api.post("batches/", {"assay": code, "limit": LARGE})
        assert held() != site.server.popen.pid
        deliver_again()
    job = api.end_of(queued)
    deliver_again()
    api.end_of(api.import_specimens(api.assay(), LARGE))  # behind it in the queue
    assert (job["state"], api.get(queued["url"])) == ("done", job)
    assert api.get(f"batches/?assay={code}")["count"] == 1


def test_with_redis_hung_and_then_gone_the_lab_day_still_works(site, redis):
    api, code = site.api, site.api.assay(max_pool_size=100)
    try:
        redis.process.popen.send_signal(signal.SIGSTOP)
        assert api.get(api.import_specimens(code, LARGE)["url"])["state"] == "done"
        redis.process.kill()
        batch = api.get(api.post("batches/", {"assay": code, "prevalence": 0.001})["url"])["result"]
        api.finish(batch, ["TUBE01999"])
        assert api.having(batch, "positive") == {"TUBE01999"}
        assert api.get("/healthz") == {"status": "ok"}
    finally:
        redis.process.kill()
        redis.start()
    job = api.end_of(api.send("GET", f"batches/{batch['id']}/results.xlsx").json())
    assert api.send("GET", f"jobs/{job['id']}/file/").content.startswith(b"PK")
    assert site.server.log.count("Redis did not answer") == 2


def test_a_crash_of_postgresql_loses_nothing_acknowledged_and_the_server_comes_back(install, postgresql):
    site = install(server_url=postgresql.url)
    site.token = site.output("adduser", "one", "--role", "supervisor", "--token").strip()
    api = site.serve()
    code = api.assay(50)
    with ThreadPoolExecutor() as threads:
        try:
            with site.holding_a_write() as held:
                cut_off = threads.submit(api.send, "POST", "batches/", json={"assay": code})
                held()
                postgresql.crash()
            assert cut_off.result().status_code == 500
            assert api.send("GET", "/healthz").status_code == 503
        finally:
            postgresql.start()
    assert site.count("lab_batch") == 0
    assert api.post("batches/", {"assay": code})["specimens"] == 50
