def export_of(plate, with_labels=True):
    """An instrument's file in which only the positive control came up."""
    rows = (
        f"{well.position},{well.label if with_labels else ''},N1,"
        f"{21.5 if well.kind == 'positive_control' else 'Undetermined'}\n"
        for well in plate.wells.order_by("id")
    )
    return "Well,Sample,Target,Cq\n" + "".join(rows)
