from datetime import timedelta

import pytest

from labpool import clock
from labpool.lab.controls import analytes_in, plate_controls
from labpool.lab.models import Batch, Plate
from labpool.lab.rules import Analyte, Rules
from labpool.lab.services.deciding.review import review
from labpool.lab.services.entry.discarding import discard_run
from labpool.lab.services.quality.control_charts import ControlCharts
from labpool.lab.services.setup import assays
from labpool.refusals import Refusal
from labpool.web.setup.forms.assays import AssayForm
from tests.formats.writers.reading import text_of
from tests.quality import studies
from tests.quality.runs import PANEL, SEPARATE, export, new_plate

RANGES = {"N1": [22, 28], "N2": [23, 29]}


def findings(batch, kind):
    return [item.message for item in review(batch).findings if item.kind == kind]


@pytest.mark.parametrize(
    ("positive", "said"),
    [
        ({"N1": 22, "N2": 29}, ""),
        ({"N1": 28.01}, "In G12, N1 came up at Ct 28.01, outside the accepted 22 to 28."),
        ({"N2": 22.9}, "N2 came up at Ct 22.9"),
        ({"N2": None}, "N2 gave no signal"),
        ({"RP": 33}, "RP came up at Ct 33"),
    ],
)
def test_a_positive_control_outside_a_range_fails_the_run(lab, positive, said):
    batch, plate = new_plate(lab, lab.assay(**PANEL, control_ranges=RANGES | {"rp": [26, 30]}))
    entered = lab.import_file(plate, export(plate, positive=positive))
    assert entered.status == ("failed" if said else "passed")
    assert said in entered.problem
    assert set(lab.outcomes(batch).values()) == {"pending" if said else "negative"}
    assert findings(batch, "control_unchecked") == []


@pytest.mark.parametrize(("name", "column"), [("N1", "N1"), ("COVID", "FAM"), ("N gene", "N1"), ("N1", "")])
def test_an_only_targets_range_holds_whatever_the_file_calls_it(lab, name, column):
    _, plate = new_plate(lab, lab.assay(name="COVID", control_ranges={name: [22, 28]}))
    text = export(plate, positive={"N1": 39}).replace(",N1,", f",{column},")
    assert lab.import_file(plate, text).status == "failed"


def test_a_run_waits_for_the_file_with_a_ranged_target(lab):
    _, plate = new_plate(lab, lab.assay(**PANEL, control_ranges={"N2": [23, 29]}))
    lab.enter(plate, {"H12": "negative"})
    assert lab.import_file(plate, export(plate, only=["N1", "RP"])).status == "incomplete"
    assert lab.import_file(plate, export(plate, only=["N2"], positive={"N2": 35})).status == "failed"


def test_a_technician_cannot_talk_a_control_into_its_range(lab):
    batch, plate = new_plate(lab, lab.assay(**PANEL, control_ranges=RANGES))
    lab.import_file(plate, export(plate, positive={"N1": 35}))
    assert lab.enter(plate, {"G12": "positive"}, reason="It did come up").status == "passed"
    assert [hold.kind for hold in review(batch).holds] == ["overridden"]


def test_a_control_entered_by_hand_is_said_to_be_unchecked_until_a_file_fails_it(lab):
    batch, plate = new_plate(lab, lab.assay(**PANEL, control_ranges=RANGES))
    lab.run(plate)
    assert "Ct for N1 and N2" in findings(batch, "control_unchecked")[0]
    late = export(plate, positive={"N1": 35}, only=["N1"])
    assert lab.import_file(plate, late, reason="The export").status == "failed"


@pytest.mark.parametrize(
    ("kind", "ct", "status"),
    [("spiked", 30, "passed"), ("endogenous", 30, "failed"), ("endogenous", 41, "passed")],
)
def test_an_endogenous_internal_control_in_the_negative_control_fails_the_run(lab, kind, ct, status):
    _, plate = new_plate(lab, lab.assay(**PANEL, internal_control_kind=kind))
    first = lab.import_file(plate, export(plate, only=["N1", "N2"]))
    assert first.status == ("passed" if kind == "spiked" else "incomplete")
    entered = lab.import_file(plate, export(plate, only=["RP"], negative={"RP": ct}))
    assert (entered.status, "In H12, RP came up" in entered.problem) == (status, status == "failed")


def test_separate_positive_controls_each_judge_their_own_analytes(lab):
    assay = lab.assay(**SEPARATE, control_ranges={"InfA": [22, 28], "SC2": [22, 28]})
    batch, plate = new_plate(lab, assay)
    labels = dict(plate.wells.filter(kind="positive_control").values_list("position", "label"))
    assert labels == {"F12": "Positive control Flu A + Flu B", "G12": "Positive control COVID"}
    nameless = export(plate, named=False)
    swapped = nameless.replace("F12", "x").replace("G12", "F12").replace("x", "G12")
    assert "G12 was negative for COVID" in lab.import_file(plate, swapped).problem
    assert lab.import_file(plate, nameless, new_run=True).status == "passed"
    assert all(control.is_right for control in review(batch).runs[-1].controls)

    batch, plate = new_plate(lab, assay)
    # The page's tick for "the controls came out right" must not mark these three positive.
    assert lab.client().get(plate.get_absolute_url()).content.count(b' lacks"') == 3
    own = {("F12", "Flu A"): "positive", ("F12", "Flu B"): "positive", ("G12", "COVID"): "positive"}
    own |= {("H12", name): "negative" for name in plate.rules.analyte_names}
    assert lab.enter(plate, own, rest_negative=True).status == "passed"


@pytest.mark.parametrize(
    "names", [["A", "A + B", "B"], ["x" * 60, "y" * 60, "z"], ["for analytes 2", "1", "2"]]
)
def test_a_controls_label_says_its_analytes_whatever_they_are_called(names):
    rules = Rules(tuple(map(Analyte, names)), "", 40, 5)
    for own in ([names[0]], [names[1]], [names[0], names[2]]):
        label = plate_controls(["A1", "B1"], [], {"A1": own}, rules)["A1"].label
        assert (len(label) <= 64, analytes_in(label, rules)) == (True, own)


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"control_ranges": {"N1": [28, 22]}}, "a least Ct and then a greater one"),
        ({"control_ranges": {"N1": [28]}}, "a least Ct and then a greater one"),
        ({"control_ranges": {"N1": "22"}}, "a list of numbers"),
        ({**PANEL, "control_ranges": {"N11": [22, 28]}}, "N11 is not one of the assay's targets"),
        ({"control_ranges": {"N1": [1, 2], "n1": [1, 2]}}, "two ranges"),
        ({"moving_control": True, "positive_control_wells": []}, "needs a positive control"),
        ({"moving_control": True, "vessel": "tubes"}, "Only a plate's control can move"),
        ({**SEPARATE, "control_analytes": {"A1": ["COVID"]}}, "A1 is not among"),
        ({**SEPARATE, "control_analytes": {"G12": ["RSV"]}}, "from among Flu A"),
        ({**SEPARATE, "control_analytes": {"F12": ["Flu A"], "G12": ["COVID"]}}, "left for Flu B"),
    ],
)
def test_control_settings_that_could_not_work_are_refused(lab, values, said):
    with pytest.raises(Refusal, match=said):
        lab.assay(**values)


def test_rules_frozen_by_the_first_release_still_equal_the_assays(lab):
    first = lab.batch()
    [plate] = lab.plates(first)
    kept = ("analytes", "internal_control", "internal_control_cutoff", "earliest_ct")
    for model in (Batch, Plate):
        model.objects.update(frozen_rules={name: first.frozen_rules[name] for name in kept})
    assert lab.plates(lab.batch(assay=first.assay, prefix="T", plate=plate.barcode)) == [plate]
    assay = assays.edit_assay(user=lab.supervisor, assay=first.assay, control_ranges={"N1": [22, 28]})
    with pytest.raises(Refusal, match="other rules"):
        lab.batch(assay=assay, prefix="U", plate=plate.barcode)


@pytest.mark.parametrize("count", [1, 20])
def test_with_a_moving_control_no_other_plates_file_passes(lab, count):
    assay = lab.assay(moving_control=True)
    plates = [new_plate(lab, assay, count)[1] for _ in range(4)]
    for plate in plates:
        assert plate.wells.filter(kind="specimen").count() == count
        for source in plates:
            entered = lab.import_file(plate, export(source, named=False), preview=True)
            assert entered.status == ("passed" if source == plate else "failed")


def test_a_moving_control_costs_no_well(lab):
    batch = lab.batch(188, assay=lab.assay(moving_control=True), method="individual")
    assert [plate.wells.count() for plate in lab.plates(batch)] == [96, 96]


def test_a_study_is_held_to_the_same_controls(lab):
    assay = lab.assay(**SEPARATE, control_ranges={"InfA": [26, 28]})
    plate = studies.laid_out(lab, assay, analyte="Flu A")[0].plates.get()
    assert (
        "outside the accepted 26 to 28"
        in studies.read(lab, plate, studies.export(plate, target="InfA")).problem
    )


def runs_of(lab, assay, cts, **supplies):
    """Runs of one plate, an hour apart. Gives its batch."""
    with clock.set_to(clock.now() - timedelta(hours=101)):
        batch, plate = new_plate(lab, assay)
    for ct in cts:
        before = timedelta(hours=100 - sum(item.runs.count() for item in assay.plates.all()))
        with clock.set_to(clock.now() - before):
            text = export(plate, positive={"N1": ct}) + "\n" * plate.runs.count()
            lab.import_file(plate, text, new_run=True, **supplies)
    return batch


def test_a_drifting_control_is_a_finding_among_the_runs_of_its_instrument_and_lot(lab):
    assay = lab.assay()
    usual = {"instrument": "QS1", "lots": ["PC-7", "MM-1"]}
    assert findings(runs_of(lab, assay, [25.3, 24.7] * 5, **usual), "control_drift") == []
    assert findings(runs_of(lab, assay, [26.5], instrument="QS2", lots=["PC-7"]), "control_drift") == []

    new_mix = runs_of(lab, assay, [26.5], instrument="qs1", lots=["pc-7", "MM-2"])
    [said] = findings(new_mix, "control_drift")
    assert "Ct 26.5 for N1: more than 3 SD from the mean (Westgard 1-3s)" in said
    assert "The mean on QS1 with lot PC-7 is 25.0, SD 0.32." in said
    assert review(new_mix).holds == []

    all_new = runs_of(lab, assay, [39], instrument="QS3")
    assert "it was 26.5 in the last run" in findings(all_new, "control_drift")[0]

    [chart] = ControlCharts(assay).charts("QS1", "PC-7")
    assert [list(point.broken) for point in chart.points] == [[]] * 10 + [["1-3s"]]
    discard_run(user=lab.supervisor, plate=lab.plates(new_mix)[0], number=1, reason="Another plate's")
    assert len(ControlCharts(assay).charts("QS1", "PC-7")[0].points) == 10


@pytest.mark.parametrize("kind", ["spiked", "endogenous"])
def test_a_pooled_negatives_report_says_what_an_endogenous_control_cannot_show(lab, rest, kind):
    batch = lab.finish(lab.batch(9, assay=lab.assay(**PANEL, internal_control_kind=kind)))
    since = "endogenous" if kind == "spiked" else "spiked"
    assays.edit_assay(user=lab.supervisor, assay=batch.assay, internal_control_kind=since)
    specimen = f"specimens/{lab.specimen('S0001').pk}/"
    told = [
        rest.get(specimen)["outcomes"][0]["note"],
        rest.get("releases/")["results"][0]["note"],
        rest.table(f"batches/{batch.pk}/results.csv")[0]["note"],
        text_of(rest.download(f"batches/{batch.pk}/results.pdf").content),
        text_of(rest.download(f"{specimen}report.pdf").content),
        rest.download(f"{specimen}result.fhir.json").content.decode(),
    ]
    assert ["cannot show that each one was well collected" in text for text in told] == [kind != "spiked"] * 6


def test_the_assay_form_takes_ranges_as_people_write_them_and_gives_them_back(lab):
    assay = lab.assay(**SEPARATE)
    form = AssayForm(None, assay)
    shown = {field.html_name: field.value() for own in (form, *form.analytes) for field in own}
    typed = {name: value for name, value in shown.items() if value not in (None, False)}
    address = f"/assays/{assay.pk}/edit/"
    refused = lab.client().post(address, typed | {"control_ranges": "InfA: 22, 28\nSC2 22"})
    assert b"Row 2: give each name once" in refused.content
    lab.client().post(address, typed | {"control_ranges": "InfA: 22-28\n\nSC2: 23 to 29.5"})
    assay.refresh_from_db()
    assert assay.control_ranges == {"InfA": [22, 28], "SC2": [23, 29.5]}
    assert assay.control_analytes == {"F12": ["Flu A", "Flu B"], "G12": ["COVID"]}
