"""Orders and analysers' results, together with corrections, holds and the audit log."""

import pytest

from labpool.formats.records import SubjectDetails
from labpool.lab.models import Order, Rack, Specimen, SpecimenHold
from labpool.lab.services.deciding import holding, review
from labpool.lab.services.exchange import dismissing, orders, reports, sample_results
from labpool.lab.services.intake import rack_contents
from labpool.lab.services.intake.corrections import correct_specimen
from labpool.lab.services.reporting import audit_search
from labpool.lab.services.setup import assays
from labpool.refusals import Refusal
from tests.api.rest_client import Rest
from tests.exchange.analyser_driver import confirm, inbox, said, upload
from tests.exchange.exchange_driver import COBAS
from tests.formats.messages.messages import PID, cobas_said, hl7
from tests.web.pages import text_of


@pytest.mark.parametrize("listed", [["COVID"], ["FLU"], ["COVID", "FLU"], ["FLU", "COVID"]])
def test_a_program_registers_a_tube_that_was_ordered_for_two_assays(ward, lab, listed):
    ward.order("T1", "COV")
    ward.order("T1", "FLU", "N2")
    body = [{"barcode": "T1", "assay": code, "cohort": code} for code in listed]
    answer = Rest(lab.token()).post("specimens/", body, expects=201)
    assert [(row["assay"], row["cohort"]) for row in answer["results"]] == [(code, code) for code in listed]
    assert sorted(Order.objects.values_list("specimen__assay__code", flat=True)) == ["COVID", "FLU"]
    assert (Specimen.objects.count(), Specimen.objects.values("tube").distinct().count()) == (2, 1)


def test_a_mistyped_barcode_meets_its_orders_when_it_is_corrected(ward, lab):
    ward.order("T1", "COV")
    ward.order("T1", "FLU", "N2")
    ward.scan("T7", subject=SubjectDetails("P2"))
    given = {"user": lab.technician, "specimen": Specimen.objects.get(), "barcode": "T1", "reason": "Typo"}
    with pytest.raises(Refusal, match="subject with another identifier"):
        correct_specimen(**given)
    correct_specimen(**given, subject=None)
    assert ward.states() == [("T1", "COV", "received"), ("T1", "FLU", "received")]
    assert [item.subject.identifier for item in Specimen.objects.all()] == ["P1", "P1"]


@pytest.mark.parametrize("is_released", [False, True])
def test_an_order_whose_tube_is_anothers_needs_attention_until_that_is_taken_back(ward, lab, is_released):
    ward.order("T1")
    [pk] = ward.scan("T1").ids
    if is_released:
        batch = ward.batch()
        type_negatives(lab, batch)
        assert lab.release(batch).released == 1
    given = {"user": lab.supervisor, "specimen": Specimen.objects.get(), "reason": "Labels swapped"}
    correct_specimen(**given, subject=SubjectDetails("P2"))
    assert "another subject's" in orders.needing_attention().get().note
    correct_specimen(**given, subject=SubjectDetails("P1"))
    assert not orders.needing_attention()
    assert [order.number for order in reports.orders_answered([pk])[pk]] == ["N1"]


@pytest.fixture
def pooled(ward, lab):
    sample_results.name_test(user=lab.supervisor, assay=ward.covid, analytes={"HIV": "SARS-CoV-2"}, **COBAS)
    batch = lab.batch(4, assay=ward.covid, method="single")
    return batch, batch.pools.get().label


def holds(batch):
    return [(hold.kind, len(hold.barcodes)) for hold in review.review(batch).holds]


def dismiss(lab):
    dismissing.dismiss(
        user=lab.technician, ids=[item.pk for item in sample_results.waiting()], reason="Stray"
    )


@pytest.mark.parametrize(("of_pool", "word"), [(True, "Detected"), (False, "Detected"), (True, "Odd")])
def test_a_signal_that_waits_holds_the_negatives_that_it_could_overturn(lab, pooled, of_pool, word):
    batch, label = pooled
    said(lab, **{label: "Not detected"})
    confirm(lab)
    said(lab, **{label if of_pool else "S0002": word, "S0003": "Not detected"})
    held = 4 if of_pool else 1
    assert holds(batch) == [("result_waiting", held)]
    assert "Confirm or dismiss it" in text_of(lab.client().get(f"/batches/{batch.pk}/review/"))
    if not of_pool:
        assert lab.release(batch).waiting == 1
    batch.refresh_from_db()
    assert batch.counts["releasable"] == 0
    dismiss(lab)
    assert "result_dismissed" in [finding.kind for finding in review.review(batch).findings]
    assert lab.release(batch).released == 0
    assert lab.release(batch, note="A stray").released == held


@pytest.mark.parametrize(
    ("kind", "word", "held"),
    [
        ("positive", "Not detected", 2),
        ("negative", "Detected", 2),
        ("own", "Invalid", 2),
        ("positive", "Detected", 0),
    ],
)
def test_a_failed_control_that_comes_late_holds_its_runs_results(ward, lab, kind, word, held):
    assay = assays.edit_assay(user=lab.supervisor, assay=ward.covid, vessel="tubes")
    sample_results.name_test(user=lab.supervisor, assay=assay, analytes={"HIV": "SARS-CoV-2"}, **COBAS)
    batch = lab.batch(2, assay=assay, method="individual")
    said(lab, S0001="Detected", S0002="Not detected")
    confirm(lab)
    if kind == "own":
        upload(lab, cobas_said("C1", word, role="Q"))
    else:
        said(lab, **{lab.plates(batch)[0].wells.get(kind=f"{kind}_control").tube_label: word})
    assert lab.release(batch).waiting == held
    dismiss(lab)
    assert lab.release(batch).released == 0
    assert lab.release(batch, note="A stray").released == held


def test_a_positive_without_a_well_says_that_its_tube_was_released_as_negative(lab, pooled):
    batch, label = pooled
    said(lab, **{label: "Not detected"})
    confirm(lab)
    lab.release(batch)
    said(lab, S0001="Detected", S0002="Not detected", STRAY="Detected")
    assert ["A negative was released" in match.obstacle for match in inbox()] == [True, False, False]


def test_a_barcode_that_lost_its_orders_leading_zeros_is_warned_of(ward):
    ward.order("00123")
    assert "An order expects 00123" in ward.scan("123").warnings[0]
    assert ward.scan("1230").warnings == []


def test_another_assays_signal_holds_nothing(ward, lab):
    sample_results.name_test(
        user=lab.supervisor, assay=ward.flu, analytes={"HIV": ward.flu.rules.analyte_names[0]}, **COBAS
    )
    batch = lab.batch(2, assay=ward.covid, method="individual")
    type_negatives(lab, batch)
    said(lab, S0001="Detected")
    assert lab.release(batch).released == 2


def type_negatives(lab, batch):
    body = {"wells": [{"position": "G12", "call": "positive"}, {"position": "H12", "call": "negative"}]}
    plate = batch.wells.first().plate.barcode
    Rest(lab.token(lab.technician)).post(f"plates/{plate}/results/", body | {"rest_negative": True})


def test_a_negative_typed_in_place_of_a_dismissed_signal_is_an_override(lab, pooled):
    batch, label = pooled
    said(lab, **{label: "Detected"})
    dismiss(lab)
    type_negatives(lab, batch)
    assert holds(batch) == [("overridden", 4)]
    assert lab.release(batch, note="It was the next run's").released == 4


def test_a_barcode_finds_the_entries_that_name_it_among_others(ward, lab):
    def actions(barcode):
        return {entry.action for entry in audit_search.entries(audit_search.Search(subject=barcode))}

    ward.send(hl7(PID, "ORC|NW|N1", "OBR|1|N1||COV", "SPM|1|T1", "ORC|NW|N2", "OBR|2|N2||COV", "SPM|1|T2"))
    assert actions("T1") == actions("t2") == {"orders expected"}
    ids = [ward.scan(f"T{n}", rack=f"R{n // 3}", position=str(n)).ids[0] for n in (1, 2, 3)]
    ward.batch()
    holding.hold_specimens(user=lab.supervisor, specimen_ids=ids[:2], reason="Recall")
    holding.lift_holds(user=lab.supervisor, holds=SpecimenHold.objects.all())
    rack_contents.empty_rack(user=lab.technician, rack=Rack.objects.get(name="R0"))
    said(lab, T2="Detected")
    dismiss(lab)
    among = {"specimens held", "specimens no longer held", "rack emptied", "analyser's result dismissed"}
    assert among <= actions("T2")
    assert not among & actions("T3")
