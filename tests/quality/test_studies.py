import pytest

from labpool.accounts.models import AuditEntry
from labpool.formats.records import SpecimenRow
from labpool.lab.models import Run, Study, Tally, Upload, Well
from labpool.lab.services.inbox import plate_finding
from labpool.lab.services.intake import registration
from labpool.lab.services.planning import sensitivity
from labpool.lab.services.quality import studies, study_documents, study_layout
from labpool.lab.services.quality.study_layout import Positive
from labpool.lab.services.setup import assays
from labpool.lab.services.setup.dilution_record import DilutionRecord
from labpool.lab.services.setup.limits import limits_of
from labpool.refusals import Conflict, Refusal
from tests.formats.writers.reading import assert_legible, text_of
from tests.lab_driver import THREE_ANALYTES
from tests.quality import runs
from tests.quality.studies import CTS, export, laid_out, read, table, uploaded

HEAD = "specimen,pool_size,individual_ct,pooled_ct\n"


@pytest.fixture
def plate(lab):
    return laid_out(lab, lab.assay())[0].plates.get()


def approve(lab, study, size, **options):
    return studies.approve(user=lab.supervisor, study=study, pool_size=size, **options)


def test_each_positive_is_alone_and_in_each_size_on_one_plate(lab):
    study, advice = laid_out(lab, lab.assay(), sizes=(16, 4, 8))
    assert (advice.plates, advice.wells, advice.shortfalls) == (2, 24 * 4 + 3 * 3, [])
    wells = [well for plate in study.plates.all() for well in plate.wells.all()]
    for barcode in CTS:
        own = [well for well in wells if well.specimen == barcode]
        assert [well.pool_size for well in own] == [1, 4, 8, 16]
        assert len({well.plate_id for well in own}) == 1
    for plate in study.plates.all():
        assert {"positive_control", "negative_control"} <= {well.kind for well in plate.wells.all()}
        assert plate.wells.filter(kind="pool", specimen="").exists()
    read(lab, study.plates.first())
    study.refresh_from_db()
    assert (study.state, studies.results_of(study)) == ("laid_out", [])


def test_a_preview_says_what_is_lacking_and_looks_up_the_labs_own_ct(lab):
    batch = lab.batch(2, method="individual")
    lab.import_file(lab.plates(batch)[0], "Well,Cq\nA1,36.5\nB1,Undetermined\nG12,25\nH12,Undetermined\n")
    assert [(p.barcode, p.ct) for p in study_layout.recent_positives(batch.assay, batch.assay.name)] == [
        ("S0001", 36.5)
    ]
    _, advice = laid_out(lab, batch.assay, {"s0001": None, "X": None, "Y": 34.2}, preview=True)
    assert [(size.weak_from, size.weak) for size in advice.sizes] == [(35, 1), (34, 2)]
    assert "Add 19 more" in advice.shortfalls[0]
    assert advice.shortfalls[-1].endswith("no Ct is known: X.")
    assert not Study.objects.exists()


def test_a_positive_given_twice_or_a_pool_that_overflows_is_refused(lab):
    with pytest.raises(Refusal, match=r"takes 400 µL, but a well holds 300.*Row 2: a is given twice"):
        study_layout.lay_out_study(
            user=lab.supervisor,
            assay=lab.assay(well_capacity=300, aliquot_volume=50),
            positives=[Positive("A"), Positive("a", row=2)],
            pool_sizes=[8],
        )


def test_a_plates_export_gives_the_findings_and_no_result(lab, plate):
    read(lab, plate, export(plate, but={"P24x8": "Undetermined", "P23x8": 40.2, "P01x1": "Undetermined"}))
    four, eight = studies.results_of(plate.study)
    assert (four.found, four.positives, four.shift.value, four.verdict) == (
        23,
        23,
        pytest.approx(2.5),
        "supported",
    )
    assert (eight.found, eight.positives, eight.negative_pools, eight.verdict) == (21, 23, 3, "too_small")
    assert (eight.line.slope, eight.line.intercept) == pytest.approx((1, 3.5))
    assert not any(model.objects.exists() for model in (Well, Run, Tally))


def test_a_failed_run_gives_no_findings_and_a_passed_one_takes_a_reason_to_replace(lab, plate):
    failed = export(plate, but={"Negative control": 33})
    assert "negative control in H12 was positive" in read(lab, plate, failed).problem
    with pytest.raises(Conflict, match="awaiting results"):
        approve(lab, plate.study, 4)
    read(lab, plate)
    assert plate.study.state == "read"
    with pytest.raises(Conflict, match="Give a reason"):
        read(lab, plate, failed)
    read(lab, plate, failed, reason="The threshold was wrong")
    assert (plate.study.state, plate.study.pairs) == ("laid_out", [])


def test_a_file_for_each_dye_is_read_together_and_a_failed_internal_control_leaves_a_pool_out(lab):
    assay = lab.assay(analytes=[{"targets": ["N1"]}], internal_control="RP")
    plate = laid_out(lab, assay)[0].plates.get()
    virus = export(plate, but={"P24x4": "Undetermined"})
    with pytest.raises(Refusal, match="a file for each dye"):
        read(lab, plate, export(plate, target="RP"))
    read(lab, plate, virus, export(plate, target="RP", but={"P24x4": "Undetermined", "": 28}))
    assert [(r.found, r.positives) for r in studies.results_of(plate.study)] == [(23, 23), (24, 24)]
    assert "was invalid" in text_of(study_documents.report(plate.study).content)


def test_a_studys_file_never_becomes_a_result(lab, plate):
    [real] = lab.plates(lab.batch(94, assay=plate.study.assay, method="individual"))
    nameless = export(plate, named=False)
    for text, name in ((export(plate), "a.csv"), (nameless, f"{plate}.csv")):
        with pytest.raises(Conflict, match="of validation study"):
            lab.import_file(real, text, name=name)
    read(lab, plate, nameless)
    with pytest.raises(Conflict, match="of validation study"):
        lab.import_file(real, nameless)
    assert "validation study" in plate_finding.find(lab.upload(nameless, f"{real}.csv")).note


def test_a_studys_plate_is_not_registered_as_a_tube(lab, plate):
    rows = [SpecimenRow(plate.barcode.lower())]
    with pytest.raises(Refusal, match="label of a validation study's plate"):
        registration.register(user=lab.technician, assay=plate.study.assay, rows=rows)


def test_another_plates_file_is_refused(lab, plate):
    other = laid_out(lab, plate.study.assay)[0].plates.get()
    [real] = lab.plates(lab.batch(assay=plate.study.assay))
    nameless = export(other, named=False)
    for text, name, said in (
        (export(other), "a.csv", "belongs to another plate"),
        (nameless, f"{other}.csv", "carries the barcode"),
        (nameless, f"{real}.csv", "carries the barcode"),
        (export(plate).replace("\nA1,", "\nA12,"), "a.csv", "Row 4: .* belongs in A1"),
    ):
        with pytest.raises(Conflict, match=said):
            read(lab, plate, text, name=name)
    read(lab, other, nameless)
    with pytest.raises(Conflict, match="already used"):
        read(lab, plate, nameless)
    assert not plate.runs.exists()


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (HEAD + "A,4,20,22\nB,four,20,22\n", "Row 3: the pool size"),
        (HEAD + "A,1,20,22\n", "Row 2: the pool size"),
        (HEAD + "A,4,,22\n", "Row 2: the individual Ct"),
        (HEAD + "A,4,20,positive\n", "Row 2: the pooled Ct"),
        (HEAD + "A,4,20,-3\n", "Row 2: the pooled Ct"),
        (HEAD + "A,4,20,22\na,4,21,23\n", "Row 3: .* is in row 2 too"),
        (HEAD + "A,4,20,22\nB,4,20,5,22,5\n", "Row 3: there are more cells"),
        (HEAD + "A,4,20,22\nB,4,2", "Row 3: there are fewer cells"),
        (HEAD + ",4,20,22\n", "Row 2: the specimen needs a name"),
        (HEAD, "no positives"),
        ("specimen,pool_size,individual_ct\nA,4,20\n", "It lacks pooled_ct"),
    ],
)
def test_a_bad_table_names_its_row_and_changes_nothing(lab, text, said):
    with pytest.raises(Refusal, match=said):
        uploaded(lab, lab.assay(), text)
    assert not Study.objects.exists()
    assert not Upload.objects.exists()


def test_a_table_is_held_to_the_pools_cut_off(lab):
    assay = lab.assay(analytes=[{"ct_cutoff": 38, "pool_ct_cutoff": 39}])
    rows = "A;4;36,5;39\nB;4;37;39,1\nC;4;37;Undetermined\nD;4;37;\nE;4;38,5;39\nN;4;negative;Undetermined\n"
    [result] = studies.results_of(uploaded(lab, assay, "Specimen;Pool size;Individual Ct;Pooled Ct\n" + rows))
    assert (result.positives, result.found, result.shift.value, result.negative_pools) == (4, 1, 2.5, 1)


def test_approval_sets_the_largest_pool_and_the_measured_shift_replaces_the_theory(lab):
    assay = lab.assay(ct_values=[20.0] * 17 + [36.8, 37.6, 39.0], least_sensitivity=0.9)
    assert "No validation study" in studies.standing_of(assay).summary
    assert limits_of(assay).limits.max_pool_size == 9  # 36.8 + log₂ 9 < 40
    assay = approve(lab, uploaded(lab, assay, table(shifts={4: 2.5, 8: 3.5})), 8).assay
    assert AuditEntry.objects.get(action="assay edited").after == {"max_pool_size": 8}
    costs = {cost.pool_size: cost for cost in sensitivity.dilution_of(DilutionRecord(assay)).costs}
    assert (costs[4].extra_cycles, costs[4].missed, costs[4].measured) == (pytest.approx(2.5), 0.1, True)
    assert limits_of(assay).limits.max_pool_size == 6  # 36.8 + log₂ 6 + 0.5 < 40
    assert studies.standing_of(assay).gaps == []

    assay = assays.edit_assay(user=lab.supervisor, assay=assay, max_pool_size=9, analytes=[{"ct_cutoff": 38}])
    assert len(studies.standing_of(assay).gaps) == 2
    studies.withdraw(user=lab.supervisor, study=Study.objects.get(), reason="Wrong kit")
    assert "No validation study" in studies.standing_of(assay).summary
    assert not any(cost.measured for cost in sensitivity.dilution_of(DilutionRecord(assay)).costs)


def test_a_size_that_the_study_does_not_support_takes_a_note_which_the_report_prints(lab):
    study = uploaded(lab, lab.assay(ct_values=[20.0] * 9 + [39.0]), table({"A": 20, "B": 25, "C": 30}))
    with pytest.raises(Refusal, match="no positive in a pool of 5"):
        approve(lab, study, 5, note="Trust me")
    with pytest.raises(Refusal, match="too small to tell"):
        approve(lab, study, 4)
    study = approve(lab, study, 4, note="With the maker's own study")
    with pytest.raises(Conflict, match="it is approved"):
        approve(lab, study, 4, note="Again")
    study.assay = sensitivity.remove_ct_list(user=lab.supervisor, assay=study.assay)
    text = text_of(study_documents.report(study).content)
    for said in ("too small to tell", "do not support that size", "maker's own study", "Of 10: 10.0%"):
        assert said in text


def test_a_panel_pools_no_more_than_its_least_approved_analyte(lab):
    assay = lab.assay(analytes=THREE_ANALYTES)
    approve(lab, uploaded(lab, assay, analyte="flu a"), 4)
    assay = approve(lab, uploaded(lab, assay, table(shifts={8: 3}), analyte="COVID"), 8).assay
    assert (assay.max_pool_size, studies.standing_of(assay).gaps) == (4, ["No study covers Flu B."])


def test_the_printouts_are_legible_and_the_table_can_be_uploaded_again(lab, plate):
    read(lab, plate, export(plate, but={"P24x8": "Undetermined"}))
    study = plate.study
    worksheet, report = study_documents.worksheet(study).content, study_documents.report(study).content
    assert "7 × 50 µL = 350 µL K01 50 µL" in text_of(worksheet)
    assert "supports pools of up to 4. It is too small to tell for pools of 8" in text_of(report)
    assert_legible(worksheet)
    assert_legible(report)
    again = uploaded(lab, study.assay, study_documents.measurements(study).content.decode())
    assert again.pairs == study.pairs


def test_a_batchs_file_given_to_a_study_by_mistake_stays_free_for_its_own_plate(lab, plate):
    [real] = lab.plates(lab.batch(94, assay=plate.study.assay, method="individual"))
    with pytest.raises(Conflict, match="23 of the 24 known positives show nothing"):
        read(lab, plate, runs.export(real, named=False, lit=["A1"]))
    all_positive = runs.export(
        real, named=False, lit=[well.position for well in real.wells.exclude(batch=None)]
    )
    read(lab, plate, all_positive)
    read(lab, plate, reason="That was a batch's file")
    assert lab.import_file(real, all_positive).status == "passed"
