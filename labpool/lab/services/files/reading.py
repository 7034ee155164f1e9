"""Reading an upload, with the columns that are remembered for its layout or were just picked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from labpool.accounts.models import User
from labpool.formats.errors import UnknownLayout
from labpool.formats.records import ResultsFile, SpecimenFile
from labpool.formats.results import read_results
from labpool.formats.results.tabular import question_about
from labpool.formats.specimens import read_specimens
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


def read_export(
    data: bytes,
    columns: Columns | None,
    *,
    plate_size: int | None,
    labels: Iterable[str] = (),
    of_tubes: bool = False,
) -> Read[ResultsFile]:
    kind = Layout.Kind.RESULTS
    with refusing_bad_files():
        file = read_results(
            data,
            layouts=layouts(kind),
            plate_size=plate_size,
            columns=columns,
            labels=labels,
            of_tubes=of_tubes,
        )
    return Read(file, kind, file.new_layouts)


def read_manifest(data: bytes, columns: Columns | None, *, day_first: bool | None) -> Read[SpecimenFile]:
    kind = Layout.Kind.SPECIMENS
    with refusing_bad_files():
        file = read_specimens(data, layouts=layouts(kind), day_first=day_first, columns=columns)
    return Read(file, kind, file.new_layouts)


def columns_of_export(data: bytes, columns: Columns | None) -> UnknownLayout:
    """The question about its columns, for a user who wants to answer it unasked."""
    with refusing_bad_files():
        return question_about(data, columns or {})
