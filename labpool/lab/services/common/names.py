"""Racks, submitters and specimen types are made by naming them."""

from collections.abc import Iterable
from typing import TypeVar

from labpool.lab.models.tube import Named, name_key
from labpool.lab.services.common.bulk import chunks

N = TypeVar("N", bound=Named)


def find_or_make(model: type[N], names: Iterable[str]) -> dict[str, N]:
    """By each name as it was given. The first spelling that labpool meets is the one that it keeps."""
    keys = {name: name_key(name) for name in dict.fromkeys(names) if name}
    spelling = {key: name for name, key in reversed(keys.items())}
    rows = model._default_manager
    found: dict[str, N] = {}
    for chunk in chunks(list(dict.fromkeys(keys.values()))):
        found |= rows.in_bulk(chunk, field_name="key")
        if missing := [key for key in chunk if key not in found]:
            rows.bulk_create([model(name=spelling[key], key=key) for key in missing], ignore_conflicts=True)
            found |= rows.in_bulk(missing, field_name="key")
    return {name: found[key] for name, key in keys.items()}
