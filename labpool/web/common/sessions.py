"""Sessions in the database, as Django keeps them. Every request reads one."""

from typing import Any

from django.contrib.sessions.backends import db
from django.contrib.sessions.models import Session
from django.utils import timezone

from labpool.lab.services.common.prepared import Tuples, prepared


@prepared
def _stored(key: str) -> Tuples:
    return Session.objects.filter(session_key=key).values_list("session_data", "expire_date")


class SessionStore(db.SessionStore):  # its name salts the stored data
    def load(self) -> Any:
        for data, expires_at in _stored(self.session_key or ""):
            if expires_at > timezone.now():
                return self.decode(data)
        return super().load()
