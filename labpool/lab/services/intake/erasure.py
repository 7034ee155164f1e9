"""Erasing a subject's name and birth date, wherever labpool keeps them."""

import re
from contextlib import suppress
from functools import partial

from django.db import transaction
from django.db.models import Q

from labpool import clock
from labpool.accounts import audit
from labpool.accounts.models import AuditEntry, Role, User
from labpool.formats.errors import BadFile
from labpool.formats.tables import read_tables
from labpool.lab.models import Message, Specimen, Study, StudyFile, Subject, Upload
from labpool.lab.services.common.locking import lock_tubes
from labpool.lab.services.files import uploads

ERASED_FILE = b"This file named a subject whose name has been erased, so it was deleted.\r\n"


@transaction.atomic
def erase_subject(*, user: User, subject: Subject) -> Subject:
    """Its identifier and results stay. A manifest's further columns and the stored manifest itself go
    whole, since any part of them may name the subject."""
    user.require(Role.ADMIN, "erase a subject's name")
    previewed = _previews_naming(subject)
    lock_tubes()
    subject = Subject.objects.get(pk=subject.pk)
    subject.family_name = subject.given_name = ""
    subject.birth_date, subject.erased_at = None, clock.now()
    subject.save()
    # Also the specimens that were once taken for this subject's.
    corrections = AuditEntry.objects.filter(action="specimen corrected", before__subject=str(subject))
    ids = [
        *subject.tubes.values_list("specimens", flat=True),
        *corrections.values_list("subject_id", flat=True),
    ]
    specimens = Specimen.objects.filter(pk__in=ids)
    specimens.update(extra={})
    for upload in [*Upload.objects.filter(manifests__specimens__in=specimens).distinct(), *previewed]:
        _replace_file(upload)
    _delete_messages(subject)
    audit.record(user, "subject erased", subject)
    return subject


def _previews_naming(subject: Subject) -> list[Upload]:
    """Lists that were uploaded and never registered. Nothing but their text ties them to a subject."""
    words = set(re.findall(r"\w+", f"{subject.family_name} {subject.given_name}".casefold()))
    of_studies = StudyFile.objects.values("upload").union(Study.objects.exclude(upload=None).values("upload"))
    unused = Upload.objects.filter(manifests=None, results_imports=None, inbox_item=None)
    return [upload for upload in unused.exclude(pk__in=of_studies) if words and _has_row_with(words, upload)]


def _has_row_with(words: set[str], upload: Upload) -> bool:
    with suppress(BadFile, OSError):
        rows = (row for table in read_tables(upload.read()) for row in table.rows)
        return any(words <= set(re.findall(r"\w+", " ".join(row).casefold())) for row in rows)
    return False


def _delete_messages(subject: Subject) -> None:
    """A delivery that is still to go is written again, without the name."""
    about_it = Q(pk__in=subject.orders.values("message")) | Q(subject_key=subject.key) & ~Q(subject_key="")
    Message.objects.exclude(body="").filter(about_it).update(body="", subject_key="")
    subject.deliveries.update(body="")


def _replace_file(upload: Upload) -> None:
    """Jobs and the inbox point to uploads, so the rows stay, with a notice for their content."""
    notice = uploads.store(user=None, name="erased.txt", data=ERASED_FILE)
    if upload.sha256 != notice.sha256:
        Upload.objects.filter(sha256=upload.sha256).update(sha256=notice.sha256, size=notice.size)
        transaction.on_commit(partial(upload.path.unlink, missing_ok=True))
    notice.delete()
