"""The control rules and the lots on PCR plates, and with pools in tubes."""

import pytest

from labpool.lab.models import RunSupply
from labpool.lab.services.deciding.review import review
from labpool.lab.services.quality import tracing
from labpool.lab.services.quality.control_charts import ControlCharts
from tests.plates import pcr
from tests.quality.runs import PANEL, SEPARATE, export


def on_384(by_quadrant, **shown):
    """`shown` are the arguments of `export`, each by quadrant."""
    rows = ["Well,Sample,Target,Cq"]
    for quadrant, plate in by_quadrant.items():
        own = {name: values[quadrant] for name, values in shown.items() if quadrant in values}
        for line in export(plate, named=False, **own).splitlines()[1:]:
            position, rest = line.split(",", 1)
            rows.append(f"{pcr.moved(position, quadrant)},{rest}")
    return "\n".join([*rows, ""])


def test_on_a_pcr_plate_each_sources_controls_are_held_to_the_rules_and_charted(lab):
    assay = lab.assay(**PANEL, control_ranges={"N1": [22, 28]}, internal_control_kind="endogenous")
    batches, plates = pcr.individual_batches(lab, 3, assay=assay)
    sources = dict(enumerate(plates, 1))
    plate = pcr.into_384(lab, sources)
    text = on_384(sources, positive={2: {"N1": 31}}, negative={3: {"RP": 33}})
    entered = lab.import_file(plate, text, instrument="QS7", lots=["L1"])
    assert [run.status for run in entered.sources] == ["passed", "failed", "failed"]
    assert "In M24, N1 came up at Ct 31" in entered.problem
    assert "In P23, RP came up" in entered.problem
    assert [set(lab.outcomes(batch).values()) for batch in batches] == [
        {"negative"},
        {"pending"},
        {"pending"},
    ]
    [chart] = [item for item in ControlCharts(assay).charts("QS7", "L1") if item.target == "N1"]
    assert [(point.position, point.ct) for point in chart.points] == [("M23", 25), ("M24", 31), ("N23", 25)]
    assert not [item for item in review(batches[0]).findings if item.kind.startswith("control")]
    summary = tracing.summary(tracing.Trace("L1"))
    assert (summary.runs, summary.specimens) == (1, 9)
    RunSupply.objects.all().delete()
    lab.run(lab.plates(lab.batch(4, assay=assay, prefix="Z"))[0], lots=["L2"])
    assert tracing.summary(tracing.Trace("L2")).unrecorded == 1


def test_moving_controls_catch_sources_stamped_into_each_others_quadrants(lab):
    _, (first, second) = pcr.individual_batches(lab, 2, assay=lab.assay(moving_control=True))
    plate = pcr.into_384(lab, {1: first, 2: second})
    for sources, status in (({1: second, 2: first}, "failed"), ({1: first, 2: second}, "passed")):
        entered = lab.import_file(plate, on_384(sources), preview=True)
        assert [run.status for run in entered.sources] == [status] * 2


@pytest.mark.parametrize("vessel", ["pcr", "tubes"])
@pytest.mark.parametrize(("ct", "status"), [(25, "passed"), (31, "failed")])
def test_separate_controls_and_their_ranges_hold_in_any_vessel(lab, vessel, ct, status):
    assay = lab.assay(**SEPARATE, control_ranges={"SC2": [22, 28]}, vessel=vessel.replace("pcr", "plate"))
    [plate] = lab.plates(lab.batch(9, assay=assay))
    text = export(plate).replace("COVID,SC2,25", f"COVID,SC2,{ct}")
    if vessel == "tubes":
        text = "\n".join(line.partition(",")[2] for line in text.split("\n"))
    entered = lab.import_file(plate if vessel == "tubes" else pcr.copy_of(lab, plate), text)
    assert entered.status == status, entered.problem
    charts = {(chart.control, chart.target) for chart in ControlCharts(assay).charts()}
    assert charts == {("Positive control COVID", "SC2")} | {
        ("Positive control Flu A + Flu B", t) for t in ("InfA", "InfB")
    }
