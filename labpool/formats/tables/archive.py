"""A zip, opened with a bound on what it unpacks to."""

import io
import struct
import zipfile
import zlib
from collections.abc import Iterator

from labpool.formats.errors import BadFile
from labpool.formats.tables.limits import MAX_UNPACKED_BYTES, MAX_ZIP_MEMBERS, too_large_unpacked

_CHUNK = 1 << 20
_DIRECTORY_ENTRY = b"PK\x01\x02"
# What zipfile raises for damaged input; RuntimeError includes an unknown zip version.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    EOFError,
    OSError,
    ValueError,
    RuntimeError,
    OverflowError,
)


def is_zip(data: bytes) -> bool:
    """A member, an empty zip, or the mark of a spanned one, which Bio-Rad puts first."""
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06", b"PK\x07\x08", b"PK00PK"))


def damaged() -> BadFile:
    return BadFile("The file is damaged or cut off. Export or save it again.")


class Archive:
    def __init__(self, data: bytes, allowance: int = MAX_UNPACKED_BYTES) -> None:
        if data.count(_DIRECTORY_ENTRY) > MAX_ZIP_MEMBERS:
            raise BadFile(f"The zip holds more than {MAX_ZIP_MEMBERS} files. Use only the one that you need.")
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except _DAMAGE as error:
            raise damaged() from error
        members = self._zip.infolist()
        self.unpacked_size = sum(member.file_size for member in members)
        self._allowance = allowance - self.unpacked_size
        if self._allowance < 0:
            raise too_large_unpacked()
        if any(member.flag_bits & 1 for member in members):
            raise BadFile("The file is locked with a password. Export the table as CSV or Excel instead.")
        # zipfile cannot bound the output of the other methods.
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
            raise BadFile("The zip is packed in an unusual way. Unpack it and use the file inside.")
        self.names = [name for name in self._zip.namelist() if not name.startswith("__MACOSX/")]

    def nested(self, data: bytes) -> "Archive":
        """A zip inside this one, which shares its bound."""
        inner = Archive(data, self._allowance)
        self._allowance -= inner.unpacked_size
        return inner

    def size(self, name: str) -> int:
        return self._zip.getinfo(name).file_size

    def chunks(self, name: str, size: int = _CHUNK) -> Iterator[bytes]:
        """Read in pieces: zipfile then stops at the stated size, even if the member lies about it."""
        try:
            with self._zip.open(name) as member:
                while chunk := member.read(size):
                    yield chunk
        except _DAMAGE as error:
            raise damaged() from error

    def read(self, name: str) -> bytes:
        return b"".join(self.chunks(name))
