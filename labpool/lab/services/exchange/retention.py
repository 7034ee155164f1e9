"""Deleting what holds names and is no longer needed. Results and the audit log are never touched."""

from datetime import datetime, timedelta
from functools import partial

from django.db import transaction
from django.db.models import Exists, OuterRef

from labpool import clock
from labpool.lab.models import Delivery, Exchange, InboxItem, Message, Upload

UPLOADS_AT_A_TIME = 500


def purge() -> None:
    exchange = Exchange.objects.first()
    if exchange is None:
        return
    limit = clock.now() - timedelta(days=exchange.keep_days)
    Message.objects.exclude(body="").filter(received_at__lt=limit).update(body="", subject_key="")
    Delivery.objects.exclude(body="").filter(settled_at__lt=limit).update(body="")
    _purge_uploads(exchange.started_at, limit)


@transaction.atomic
def _purge_uploads(since: datetime, limit: datetime) -> None:
    """Older ones stay: an earlier labpool did not record which manifests were confirmed."""
    unused = Upload.objects.filter(uploaded_at__gte=since, uploaded_at__lt=limit)
    for relation in Upload._meta.get_fields(include_hidden=True):
        model = relation.related_model
        if relation.auto_created and isinstance(model, type) and model is not InboxItem:
            users = model._default_manager.filter(**{relation.remote_field.name: OuterRef("pk")})  # type: ignore[union-attr]
            unused = unused.filter(~Exists(users))
    for upload in unused[:UPLOADS_AT_A_TIME]:
        # The item stays, or else the watched folder's file would be picked up again.
        note = "It was never confirmed, so labpool's copy has been deleted."
        InboxItem.objects.filter(upload=upload).update(upload=None, plate=None, note=note)
        upload.delete()
        if not Upload.objects.filter(sha256=upload.sha256).exists():
            transaction.on_commit(partial(upload.path.unlink, missing_ok=True))
