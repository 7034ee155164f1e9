"""Reading an upload, with the columns that are remembered for its layout or were just picked."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from labpool.accounts.models import User
from labpool.formats.errors import UnknownLayout
from labpool.lab.models import Layout
from labpool.lab.services.files.uploads import layouts, refusing_bad_files, remember_layout

T = TypeVar("T")
Columns = Mapping[str, str]


@dataclass(frozen=True, slots=True)
class Read(Generic[T]):
    content: T
    kind: Layout.Kind
    new_layouts: Mapping[str, Columns]

    def remember(self, user: User) -> None:
        """Call it in the import's transaction, so that a choice is kept only once it has worked."""
        for signature, columns in self.new_layouts.items():
            remember_layout(user=user, kind=self.kind, signature=signature, columns=columns)


def read_with_layouts(
    kind: Layout.Kind, reader: Callable[[Mapping[str, Columns]], T], columns: Columns | None
) -> Read[T]:
    with refusing_bad_files():
        try:
            return Read(reader({} if columns else layouts(kind)), kind, {})
        except UnknownLayout as unknown:
            if not columns:
                raise
            chosen = {unknown.signature: {role: header for role, header in columns.items() if header}}
            return Read(reader(chosen), kind, chosen)
