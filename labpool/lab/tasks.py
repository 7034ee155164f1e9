from celery import shared_task
from django.conf import settings

from labpool.lab.services.background import job_runs, upkeep


@shared_task(name="labpool.run_job")
def run_job(job_id: str) -> None:
    job_runs.run(job_id)


@shared_task(name="labpool.tidy")
def tidy() -> None:
    upkeep.tidy()


@shared_task(name="labpool.scan_watched_folder")
def scan_watched_folder() -> None:
    if settings.WATCH_DIR:
        upkeep.watch_once()
