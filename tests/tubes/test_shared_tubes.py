from dataclasses import replace
from datetime import UTC, datetime

import pytest

from labpool.formats.records import SubjectDetails
from labpool.lab.models import Specimen, Tube
from labpool.lab.services.batching import choosing
from labpool.lab.services.bench import guide
from labpool.lab.services.deciding import review
from labpool.lab.services.deriving.evidence import BatchRecord
from labpool.lab.services.intake import closing, registration
from labpool.lab.services.intake.changes import undo_manifest
from labpool.lab.services.intake.corrections import as_row, correct_specimen
from labpool.lab.services.intake.erasure import erase_subject
from labpool.lab.services.intake.further_assays import add_assay
from labpool.lab.services.planning import planner
from labpool.refusals import Conflict, Forbidden, Refusal
from tests.lab.bench import batch_of_waiting, fresh, grid, singles
from tests.tubes.desk import ADA, import_text, places, put, scan_rack, specimen


@pytest.fixture
def covid(lab):
    return lab.assay()


@pytest.fixture
def flu(lab, covid):
    return lab.assay()


def manifest(count, prefix="T", specimen_type=""):
    return "barcode,specimen type\n" + "".join(f"{prefix}{n},{specimen_type}\n" for n in range(count))


def test_a_second_assay_joins_the_tube_and_takes_what_is_known_of_it(lab, covid, flu):
    put(lab, covid, "Ab1", "R1", "C2", subject=ADA, cohort="Ward 3", reference="17")
    assert put(lab, flu, "AB1", specimen_type="Saliva").warnings == []
    added = specimen(flu, "AB1")
    assert (added.place, added.cohort, added.reference, added.subject.details) == (
        "R1 C2",
        "Ward 3",
        "17",
        ADA,
    )
    assert (Tube.objects.count(), specimen(covid, "Ab1").specimen_type) == (1, "Saliva")


@pytest.mark.parametrize("said", [{"subject": ADA}, {"submitter": "Hill Farm"}])
def test_a_further_assay_does_not_say_whose_a_released_result_is(lab, covid, flu, said):
    put(lab, covid, "t", also=[flu])
    lab.finish(batch_of_waiting(lab, covid, method="individual"))
    third = lab.assay()
    [warning] = put(lab, third, "t", **said).warnings
    assert "only a supervisor's correction" in warning
    released, added = specimen(covid, "t"), specimen(third, "t")
    assert (released.subject, released.submitter) == (None, "")
    assert added.subject or added.submitter


DESCRIBED = "barcode,Patient ID,Last name,Clinic,Sample type\n" + "".join(
    f"{barcode},P{barcode},Okafor,Harbour,Saliva\n" for barcode in "abc"
)


def test_undoing_a_manifest_takes_back_what_it_told_of_other_assays_tubes(lab, covid, flu):
    put(lab, covid, "a")
    put(lab, covid, "b", subject=SubjectDetails("", "Okafor"), specimen_type="Saliva")
    put(lab, covid, "c")
    wrong = import_text(lab, flu, DESCRIBED).manifest
    subject = specimen(covid, "a").subject
    correct_specimen(user=lab.technician, specimen=specimen(covid, "c"), submitter="Hill Farm")
    undo_manifest(user=lab.technician, manifest=wrong)
    left = [as_row(specimen(covid, barcode)) for barcode in "abc"]
    assert [(row.subject, row.submitter, row.specimen_type) for row in left] == [
        (None, "", ""),
        (SubjectDetails("", "Okafor"), "", "Saliva"),
        (None, "Hill Farm", ""),
    ]
    erase_subject(user=lab.admin, subject=subject)
    assert specimen(flu, "a").extra == {}


def test_a_manifest_is_not_undone_under_a_result_that_went_out_with_its_subject(lab, covid, flu):
    put(lab, covid, "a")
    wrong = import_text(lab, flu, DESCRIBED).manifest
    lab.finish(batch_of_waiting(lab, covid, method="individual"))
    with pytest.raises(Conflict, match="A result of a was released with details"):
        undo_manifest(user=lab.supervisor, manifest=wrong)
    assert (specimen(covid, "a").subject.identifier, specimen(flu, "a").status) == ("Pa", "waiting")
    cleared = {"subject": None, "submitter": "", "specimen_type": ""}
    correct_specimen(user=lab.supervisor, specimen=specimen(covid, "a"), reason="Wrong list", **cleared)
    assert undo_manifest(user=lab.technician, manifest=wrong) == 3


def test_one_scan_is_for_all_its_assays_or_for_none(lab, covid, flu):
    assert len(put(lab, covid, "t", "R1", "A1", also=[flu]).ids) == 2
    scan_rack(lab, flu, "R2", {"H12": "t"})
    assert places(covid) == places(flu) == {"t": "R2 H12"}
    put(lab, flu, "u")
    with pytest.raises(Refusal, match="already registered"):
        put(lab, covid, "u", also=[flu])
    preview = import_text(lab, covid, manifest(3), also=[flu], preview=True)
    assert (len(preview.new), Specimen.objects.count(), Tube.objects.count()) == (3, 3, 2)


@pytest.mark.parametrize("other", [{"identifier": "P2"}, {"family_name": "Lindqvist"}, {"sex": "male"}])
def test_the_same_barcode_with_another_subject_is_refused_without_naming_anyone(lab, covid, flu, other):
    put(lab, covid, "t", subject=ADA)
    with pytest.raises(Refusal, match="from a subject with another") as refusal:
        put(lab, flu, "t", subject=replace(ADA, **other), same_tube=True)
    assert not any(name in str(refusal.value) for name in ("Okafor", "Lindqvist"))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"reference": "1"}, {"reference": "2"}),
        (
            {"collected_at": datetime(2024, 3, 1, tzinfo=UTC)},
            {"collected_at": datetime(2024, 3, 9, tzinfo=UTC)},
        ),
    ],
)
def test_another_order_is_the_same_tube_only_if_somebody_says_so(lab, covid, flu, first, second):
    for barcode in ("apart", "joined"):
        put(lab, covid, barcode, **first)
    with pytest.raises(registration.NeedsSameTubeAnswer):
        put(lab, flu, "apart", same_tube=None, **second)
    assert "kept as two tubes" in put(lab, flu, "apart", **second).warnings[0]
    put(lab, flu, "joined", same_tube=True, **second)
    assert [tube.specimens.count() for tube in Tube.objects.order_by("id")] == [1, 2, 1]


def test_two_specimen_types_are_never_one_tube(lab, covid, flu):
    put(lab, covid, "t", specimen_type="Serum")
    assert "type Serum" in put(lab, flu, "t", specimen_type="Milk", same_tube=True).warnings[0]
    assert Tube.objects.count() == 2


def test_a_barcode_used_again_is_another_tube_with_its_own_subject(lab, covid, flu):
    put(lab, covid, "t", subject=ADA)
    lab.finish(batch_of_waiting(lab, covid))
    put(lab, flu, "t")
    put(lab, covid, "t", reuse=True)
    assert specimen(flu, "t").tube == specimen(covid, "t").tube
    assert (Tube.objects.count(), specimen(covid, "t").subject) == (2, None)


def test_an_assay_is_added_to_a_finished_tube_but_not_to_its_refilled_slot(lab, flu):
    batch = lab.finish(singles(lab, 2)[0])
    put(lab, batch.assay, "new", "SR1", "A1")
    for item in batch.specimens.order_by("id"):
        assert add_assay(user=lab.technician, specimen=item, assay=flu).tube == item.tube
    assert places(flu) == {"S0001": "", "S0002": "SR1 B1"}
    with pytest.raises(Conflict, match="already registered"):
        add_assay(user=lab.technician, specimen=item, assay=batch.assay)


def test_a_spilt_tube_is_closed_for_every_assay_unless_only_one_is_meant(lab, flu):
    batch, plate = grid(lab)
    for barcode in ("S0001", "S0002"):
        put(lab, flu, barcode)
    closing.reject_tube(user=lab.technician, specimen=specimen(flu, "S0001"), reason="Spilt")
    closing.reject_tube(
        user=lab.technician, specimen=specimen(flu, "S0002"), reason="Not ordered", whole_tube=False
    )
    lab.run(plate)
    assert [lab.outcomes(batch)[barcode] for barcode in ("S0001", "S0002")] == ["invalid", "negative"]
    assert set(flu.specimens.values_list("status", flat=True)) == {"rejected"}


@pytest.mark.parametrize(
    ("how", "other_is_scanned", "outcome"),
    [
        ("said", False, "invalid"),
        ("skipped", False, "invalid"),
        ("skipped, of many", False, "invalid"),
        ("said", True, "negative"),
        ("not begun", False, "negative"),
    ],
)
def test_a_tube_that_missed_one_assays_pools_is_not_assumed_to_be_in_anothers(
    lab, covid, flu, how, other_is_scanned, outcome
):
    import_text(lab, covid, manifest(4), also=[flu])
    first, other = (batch_of_waiting(lab, assay, method="single") for assay in (covid, flu))
    [plate], [other_plate] = lab.plates(first), lab.plates(other)
    if other_is_scanned:
        guide.scan(user=lab.technician, plate=other_plate, barcode="T0")
    lab.run(other_plate)
    if how.startswith("skipped"):
        guide.scan(user=lab.technician, plate=plate, barcode="T1")
    empty, closure = specimen(covid, "T0"), {"user": lab.technician, "reason": "Empty"}
    if how.endswith("many"):
        closing.reject_many(ids=[empty.pk], **closure)
    else:
        closing.reject_tube(specimen=empty, pooled=False if how == "said" else None, **closure)
    assert lab.outcomes(other)["T0"] == outcome


def test_the_guide_says_when_another_tube_in_the_lab_has_the_barcode(lab, covid, flu):
    put(lab, covid, "one", "R", "A1", also=[flu])
    put(lab, covid, "two", "R", "B1", reference="P1")
    put(lab, flu, "two", "R", "C1", reference="P2")
    [plate] = lab.plates(batch_of_waiting(lab, covid, method="individual"))
    assert guide.scan(user=lab.technician, plate=plate, barcode="one").notes == []
    assert "the one from R B1" in guide.scan(user=lab.technician, plate=plate, barcode="two").notes[0]


def test_a_reference_that_was_the_wrong_subjects_identifier_follows_the_correction(lab, covid, flu):
    put(lab, covid, "t", also=[flu], subject=ADA, reference=ADA.identifier)
    put(lab, covid, "u", subject=ADA, reference="Order 7")
    for barcode in "tu":
        right = replace(ADA, identifier="P2")
        correct_specimen(user=lab.technician, specimen=specimen(covid, barcode), subject=right)
    assert [item.reference for item in Specimen.objects.order_by("barcode")] == ["P2", "P2", "Order 7"]


def test_a_wrong_reference_is_corrected_and_withdrawn_for_every_assay_that_has_it(lab, covid, flu):
    third = lab.assay()
    put(lab, covid, "t", also=[flu], reference="WRONG")
    put(lab, third, "t", reference="ITS OWN", same_tube=True)
    lab.finish(batch_of_waiting(lab, flu))
    correction = {"specimen": specimen(covid, "t"), "reference": "RIGHT", "reason": "Mislabelled"}
    with pytest.raises(Forbidden):
        correct_specimen(user=lab.technician, **correction)
    correct_specimen(user=lab.supervisor, **correction)
    assert [specimen(assay, "t").reference for assay in (covid, flu, third)] == ["RIGHT", "RIGHT", "ITS OWN"]
    assert specimen(flu, "t").outcomes.get().standing == "withdrawn"


def test_a_corrected_barcode_is_corrected_for_every_assay(lab, covid, flu):
    put(lab, covid, "tpyo", also=[flu])
    put(lab, flu, "taken")
    batch = batch_of_waiting(lab, flu, barcodes=["tpyo"])
    correction = {"user": lab.technician, "specimen": specimen(covid, "tpyo"), "reason": "Misread"}
    with pytest.raises(Refusal, match="already registered"):
        correct_specimen(**correction, barcode="taken")
    correct_specimen(**correction, barcode="typo")
    assert (batch.wells.get().label, Specimen.objects.with_barcode("TYPO").count()) == ("typo", 2)
    lab.finish(batch)
    with pytest.raises(Conflict, match="so it stays"):
        correct_specimen(**correction, barcode="again")


def test_another_subject_withdraws_what_any_assay_released_for_the_tube(lab, covid, flu):
    put(lab, covid, "t", also=[flu], subject=ADA)
    batch = lab.finish(batch_of_waiting(lab, flu))
    correction = {"specimen": specimen(covid, "t"), "subject": replace(ADA, identifier="P2")}
    with pytest.raises(Forbidden):
        correct_specimen(user=lab.technician, reason="Mislabelled", **correction)
    with pytest.raises(Refusal, match="Give a reason"):
        correct_specimen(user=lab.supervisor, **correction)
    correct_specimen(user=lab.supervisor, reason="Mislabelled", **correction)
    assert fresh(batch).counts["withdrawn"] == 1


def test_assays_on_one_tube_take_no_more_than_it_holds_and_each_keeps_a_retest(lab):
    covid, flu = (lab.assay(aliquot_volume=50, specimen_volume=200) for _ in range(2))
    import_text(lab, covid, manifest(16, "ALONE"))
    assert batch_of_waiting(lab, covid, method="double").rounds == 2
    import_text(lab, covid, manifest(16), also=[flu])
    for assay in (covid, flu):  # 200 µL is a pool and a retest for each
        with pytest.raises(Refusal, match="leaves enough for 1 pool a specimen"):
            batch_of_waiting(lab, assay, method="double")
        assert batch_of_waiting(lab, assay, method="single").rounds == 1
    third = lab.assay(aliquot_volume=50)
    put(lab, third, "T0")
    proposal = planner.propose_for(third, choosing.choose_specimens(third))
    assert "too little in T0" in proposal.limit_notes[0]


def test_a_batch_pools_one_specimen_type(lab, covid):
    for prefix, specimen_type in [("A", "Saliva"), ("B", "Swab"), ("C", "SALIVA"), ("D", "")]:
        import_text(lab, covid, manifest(4, prefix, specimen_type))
    put(lab, covid, "U", urgent=True, specimen_type="Serum")
    with pytest.raises(Refusal, match="A0 is of Saliva and B0 is of Swab"):
        batch_of_waiting(lab, covid, barcodes=["A0", "B0"])
    made = [
        batch_of_waiting(lab, covid, **only)
        for only in ({}, {"specimen_type": ""}, {"specimen_type": "swab"})
    ]
    assert [{item.barcode[0] for item in batch.specimens.all()} for batch in made] == [
        set("ACU"),
        {"D"},
        {"B"},
    ]
    with pytest.raises(Conflict, match="never mixes"):
        correct_specimen(user=lab.technician, specimen=specimen(covid, "A0"), specimen_type="Swab")


def test_a_plates_or_a_pools_label_is_no_specimens_barcode(lab):
    batch, plate = grid(lab)
    pool = batch.pools.first()
    with pytest.raises(Refusal) as refusal:
        import_text(lab, batch.assay, f"barcode\nfine\n{plate.barcode.lower()}\n{pool.label}\nPL999999\n")
    assert [(item.row, "a plate" in item.message) for item in refusal.value.problems] == [
        (3, True),
        (4, False),
    ]
    with pytest.raises(Refusal, match="label of a plate"):
        correct_specimen(
            user=lab.technician, specimen=lab.specimen("S0001"), barcode=plate.barcode, reason="x"
        )


def test_a_barcode_that_one_assay_has_finished_is_still_the_other_assays_subjects(lab, covid, flu):
    put(lab, covid, "t", also=[flu], subject=ADA)
    lab.finish(batch_of_waiting(lab, covid))
    with pytest.raises(Refusal, match="from a subject with another identifier"):
        put(lab, covid, "t", reuse=True, subject=replace(ADA, identifier="P2"))
    assert "still working on an earlier tube" in put(lab, covid, "t", reuse=True).warnings[0]


def test_types_that_are_learnt_after_pooling_are_shown_to_the_supervisor(lab, flu):
    batch, _ = grid(lab)
    pool = batch.pools.order_by("id").first()
    first, second, _ = (member.specimen.barcode for member in pool.members.all())
    put(lab, flu, first, specimen_type="Saliva")
    assert review.findings_of(BatchRecord(batch)) == []
    put(lab, flu, second, specimen_type="Swab")
    [finding] = review.findings_of(BatchRecord(batch))
    assert f"a mixture in {pool.label}: Saliva and Swab" in finding.message
