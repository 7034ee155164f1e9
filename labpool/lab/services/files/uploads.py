"""Keeping uploaded files, and the columns that users picked for them."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from django.core.files.uploadedfile import UploadedFile
from django.db import transaction

from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.accounts.validation import is_storable
from labpool.formats.errors import AmbiguousDates, BadFile, UnknownLayout
from labpool.formats.tables import MAX_FILE_BYTES
from labpool.lab import whole_files
from labpool.lab.models import Layout, Upload
from labpool.refusals import Problem, Refusal


class NeedsColumns(Refusal):
    """Ask which column is which, and try again with `columns`."""

    def __init__(self, layout: UnknownLayout) -> None:
        super().__init__(*layout.problems, field="file")
        self.layout = layout


class NeedsDateOrder(Refusal):
    """Ask whether day or month comes first, and try again with `day_first`."""


@dataclass(frozen=True, slots=True)
class Offered:
    """A file in hand. A new one leaves no trace until it is kept, so a refusal or a preview costs no disk."""

    upload: Upload
    data: bytes

    def record(self) -> Upload:
        """Its row alone, for other rows to point to. Call `keep` before that transaction commits."""
        upload = self.upload
        if upload.pk is None or not Upload.objects.filter(pk=upload.pk, sha256=upload.sha256).exists():
            upload.pk = None  # a refusal may have rolled its row back
            upload.save(force_insert=True)
        return upload

    def keep(self) -> Upload:
        """The file is on disk before its row is committed, so that a row never lacks its file."""
        path = self.upload.path
        if not path.exists():
            whole_files.write(path, self.data)
        return self.record()


def in_hand(upload: Upload | Offered) -> Offered:
    return upload if isinstance(upload, Offered) else Offered(upload, upload.read())


def offer(*, user: User | None, name: str, data: bytes) -> Offered:
    if user is not None:
        user.require(Role.TECHNICIAN, "upload a file")
    if len(data) > MAX_FILE_BYTES:
        raise Refusal(f"The file is larger than {MAX_FILE_BYTES >> 20} MB.", field="file")
    name = "".join(character for character in name if character.isprintable())[-200:]
    sha256 = hashlib.sha256(data).hexdigest()
    return Offered(Upload(name=name, sha256=sha256, size=len(data), uploaded_by=user), data)


def offer_file(*, user: User, file: "UploadedFile[bytes]") -> Offered:
    return offer(user=user, name=file.name or "upload", data=file.read(MAX_FILE_BYTES + 1))


def store(*, user: User | None, name: str, data: bytes) -> Upload:
    return offer(user=user, name=name, data=data).keep()


def store_file(*, user: User, file: "UploadedFile[bytes]") -> Upload:
    return offer_file(user=user, file=file).keep()


@contextmanager
def refusing_bad_files() -> Iterator[None]:
    try:
        yield
    except UnknownLayout as error:
        raise NeedsColumns(error) from None
    except AmbiguousDates as error:
        raise NeedsDateOrder(*error.problems, field="day_first") from None
    except BadFile as error:
        raise Refusal(*(Problem(message, "file") for message in error.problems)) from None


def layouts(kind: Layout.Kind) -> dict[str, dict[str, str]]:
    return dict(Layout.objects.filter(kind=kind).values_list("signature", "columns"))


@transaction.atomic
def remember_layout(*, user: User, kind: Layout.Kind, signature: str, columns: Mapping[str, str]) -> None:
    user.require(Role.TECHNICIAN, "choose a file's columns")
    if not is_storable(dict(columns)):
        raise Refusal("A column's name holds a control character.", field="columns")
    layout, _ = Layout.objects.update_or_create(
        kind=kind, signature=signature, defaults={"columns": dict(columns)}
    )
    audit.record(user, "columns chosen", layout, after=columns)


@transaction.atomic
def forget_layout(*, user: User, layout: Layout) -> None:
    user.require(Role.SUPERVISOR, "forget a choice of columns")
    audit.record(user, "columns forgotten", layout, before=layout.columns)
    layout.delete()
