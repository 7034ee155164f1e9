"""Stamping and reading PCR plates, with the positions worked out apart from the product."""

from labpool.lab.services.bench.stamping import Source, make_pcr_plate

ROWS = "ABCDEFGHIJKLMNOP"
OFFSETS = {1: (0, 0), 2: (0, 1), 3: (1, 0), 4: (1, 1)}


def moved(position, quadrant):
    if not quadrant:
        return position
    down, across = OFFSETS[quadrant]
    return f"{ROWS[ROWS.index(position[0]) * 2 + down]}{int(position[1:]) * 2 - 1 + across}"


def turned(position):
    return f"{ROWS[15 - ROWS.index(position[0])]}{25 - int(position[1:])}"


def copy_of(lab, plate, **options):
    return make_pcr_plate(
        user=lab.technician, size=plate.size, sources=[Source(plate.barcode)], **options
    ).plate


def into_384(lab, by_quadrant, **options):
    sources = [Source(plate.barcode, quadrant) for quadrant, plate in by_quadrant.items()]
    return make_pcr_plate(user=lab.technician, size=384, sources=sources, **options).plate


def true_cts(lab, by_quadrant, infected=()):
    """Each position's label and Ct. A copy's source is under the quadrant None."""
    cts = {}
    for quadrant, plate in by_quadrant.items():
        for well in plate.wells.all():
            is_lit = well.kind == "positive_control" or lab.contents(well) & set(infected)
            cts[moved(well.position, quadrant)] = (well.label, 25.0 if is_lit else None)
    return cts


def export(cts, *, but=None, labels=True):
    rows = ((at, label if labels else "", (but or {}).get(at, ct)) for at, (label, ct) in cts.items())
    return "Well,Sample,Ct\n" + "".join(f"{at},{label},{ct or 'Undetermined'}\n" for at, label, ct in rows)


def individual_batches(lab, count, *, size=3, assay=None):
    """Each with a plate of its own, and the tubes A0001 …, B0001 … in A1, B1 …"""
    assay = assay or lab.assay()
    batches = [lab.batch(size, assay=assay, prefix=prefix, method="individual") for prefix in "ABCD"[:count]]
    return batches, [lab.plates(batch)[0] for batch in batches]
