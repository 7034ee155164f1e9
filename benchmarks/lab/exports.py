"""What an instrument would export."""

import random
from collections.abc import Iterable


def export(wells: Iterable[tuple[str, bool]]) -> bytes:
    """Two targets for each position, which is positive or not. No two files are the same."""
    lines = ["Well,Target,Ct"]
    for position, is_positive in wells:
        for target in ("N1", "N2"):
            ct = f"{random.gauss(27, 0.3):.3f}" if is_positive else "Undetermined"
            lines.append(f"{position},{target},{ct}")
    return "\n".join([*lines, ""]).encode()
