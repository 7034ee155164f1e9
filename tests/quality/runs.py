"""Made-up exports, in which the controls show what a test says."""

from tests.lab_driver import THREE_ANALYTES

PANEL = {"analytes": [{"name": "COVID", "targets": ["N1", "N2"], "min_targets": 1}], "internal_control": "RP"}
SEPARATE = {
    "analytes": THREE_ANALYTES,
    "positive_control_wells": ["F12", "G12"],
    "control_analytes": {"f12": ["flu b", "Flu A"], "G12": ["COVID"]},
}


def export(plate, *, positive=None, negative=None, only=None, named=True, lit=()):
    """Every specimen is negative but for the `lit` wells. `positive` and `negative` give the controls' Ct by
    target; a separate positive control shows only those of its label."""
    rules = plate.rules
    targets = {target: item.name for item in rules.analytes for target in item.targets or ["N1"]}
    lines = ["Well,Sample,Target,Cq"]
    for well in plate.wells.order_by("id"):
        cts = dict.fromkeys(targets, 30 if well.position in lit else None)
        if rules.internal_control:
            cts[rules.internal_control] = None if well.kind == "negative_control" else 28
        if well.kind == "positive_control":
            held = [
                t for t, name in targets.items() if well.label == "Positive control" or name in well.label
            ]
            cts |= dict.fromkeys(held, 25) | (positive or {})
        elif well.kind == "negative_control":
            cts |= negative or {}
        lines += [
            f"{well.position},{well.label if named else ''},{target},{ct or 'Undetermined'}"
            for target, ct in cts.items()
            if only is None or target in only
        ]
    return "\n".join([*lines, ""])


def new_plate(lab, assay, count=1):
    batch = lab.batch(count, assay=assay, prefix=f"B{assay.batches.count()}-", method="individual")
    return batch, lab.plates(batch)[0]
