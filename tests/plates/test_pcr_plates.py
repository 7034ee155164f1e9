"""Making PCR plates, and reading them."""

import pytest

from labpool.lab.models import ControlValue, Plate, Well
from labpool.lab.services.batching import batches as batching
from labpool.lab.services.bench.stamping import Source, make_pcr_plate
from labpool.lab.services.entry import discarding, voiding
from labpool.lab.services.entry.target_mapping import NeedsTargets
from labpool.lab.services.inbox import inbox
from labpool.lab.services.reporting import documents, labels, machine_files, story
from labpool.refusals import Conflict, Forbidden, Refusal
from tests.api.rest_client import all_records, faults
from tests.formats.writers.reading import assert_legible, page_texts
from tests.lab_driver import THREE_ANALYTES
from tests.plates.pcr import copy_of, export, individual_batches, into_384, moved, true_cts, turned
from tests.web.pages import text_of

VOIDING = {"voided_at", "void_reason"}


def values(lab, batch):
    return set(lab.outcomes(batch).values())


def test_rest_interleaves_four_plates_and_judges_each_by_its_own_controls(lab, rest):
    batches, plates = individual_batches(lab, 4)
    plain = rest.get(f"plates/{plates[0]}/")
    assert set(plain) == {"barcode", "assay", "size", "analytes", "version", "created_at", "wells"} | VOIDING
    assert set(plain["wells"][0]) == {"position", "kind", "label", "batch", "specimen", "stage"} | VOIDING
    body = {
        "size": 384,
        "alias": "PCR-1",
        "sources": [{"plate": str(p), "quadrant": q} for q, p in enumerate(plates, 1)],
    }
    made = rest.post("plates/", body, expects=201, headers={"Idempotency-Key": "k"})
    assert (
        rest.post("plates/", body, expects=201, headers={"Idempotency-Key": "k"})["barcode"]
        == made["barcode"]
    )
    assert made.pop("warnings") == []
    assert made == rest.get("plates/pcr-1/")
    wells = {well["position"]: well for well in made["wells"]}
    assert [wells[at]["label"] for at in ("A1", "A2", "B1", "B2", "C1")] == [
        "A0001",
        "B0001",
        "C0001",
        "D0001",
        "A0002",
    ]
    assert wells["P24"]["source"] == {"plate": plates[3].barcode, "position": "H12"}
    assert len(wells) == 20

    text = export(true_cts(lab, dict(enumerate(plates, 1)), {"B0002"}), but={"P24": 30})
    entered = rest.upload("plates/PCR-1/results/", text)
    assert [source["status"] for source in entered["sources"]] == ["passed", "passed", "passed", "failed"]
    assert (entered["status"], entered["problem"]) == (
        "failed",
        f"For {plates[3]}: The negative control in P24 was positive.",
    )
    assert [values(lab, batch) for batch in batches] == [
        {"negative"},
        {"negative", "positive"},
        {"negative"},
        {"pending"},
    ]
    assert lab.having(batches[1], "positive") == {"B0002"}
    [run] = rest.listed("plates/PCR-1/runs/")
    assert {call["position"] for call in run["calls"]} == wells.keys()
    assert [{reading["position"] for reading in file["readings"]} for file in run["files"]] == [set(wells)]
    assert rest.listed(f"plates/{plates[0]}/runs/") == []
    assert {plate["barcode"] for plate in rest.listed("plates/?awaiting=true")} == {
        str(plates[3]),
        made["barcode"],
    }


def test_repeating_the_pcr_takes_nothing_more_from_any_tube(lab):
    batch = lab.batch(16)
    [plate] = lab.plates(batch)
    wells, cts = Well.objects.count(), true_cts(lab, {None: plate}, {"S0003"})
    lab.import_file(copy_of(lab, plate), export(cts, but={"G12": None}))
    assert values(lab, batch) == {"pending"}
    again = make_pcr_plate(user=lab.technician, size=96, sources=[Source(plate.barcode)])
    assert "repeats its PCR" in again.warnings[0]
    lab.import_file(again.plate, export(cts))
    assert lab.having(batch, "retest") == {"S0003"}
    assert Well.objects.count() == wells
    [retests] = lab.lay_out(batch)
    lab.enter(into_384(lab, {4: retests}), {"B2": "positive", "N24": "positive", "P24": "negative"})
    assert lab.release(batch).waiting == 0
    assert lab.having(batch, "positive") == {"S0003"}
    told = [event.what for event in story.events(lab.specimen("S0003"))]
    assert sum(text.startswith("Stamped") for text in told) == 5
    assert any(f"its own well ({Plate.objects.last()} B2) was positive" in text for text in told)


def test_a_source_may_be_read_directly_too_and_a_disagreement_clears_nobody(lab):
    [batch], [plate] = individual_batches(lab, 1)
    lab.import_file(copy_of(lab, plate), export(true_cts(lab, {None: plate})))
    assert lab.run(plate, {"A0002"}).run == 1
    assert lab.having(batch, "negative") == {"A0001", "A0003"}


def test_wrong_sources_are_refused_and_nothing_is_kept(lab, rest):
    _, (one, two, voided) = individual_batches(lab, 3)
    voiding.void(user=lab.technician, plate=voided, reason="Dropped")
    [large] = lab.plates(lab.batch(2, assay=lab.assay(plate_size=384), method="individual"))
    [tubes] = lab.plates(lab.batch(2, assay=lab.assay(vessel="tubes"), prefix="T", method="individual"))
    copied, before = copy_of(lab, one), all_records()
    for size, sources, status, row in [
        (384, [(one, 1), (one, 2)], 400, 2),
        (384, [(one, 1), (copied, 2)], 400, 2),
        (384, [(one, 1), (two, 1)], 400, 2),
        (384, [(one, None)], 400, 1),
        (384, [(one, 1), (large, None)], 400, 2),
        (384, [(large, 1)], 400, 1),
        (96, [(one, None), (two, None)], 400, 2),
        (96, [(large, None)], 400, 1),
        (96, [(tubes, None)], 400, 1),
        (96, [("PL999999", None)], 400, 1),
        (96, [(voided, None)], 409, 1),
        (96, [], 400, None),
    ]:
        body = {"size": size, "sources": [{"plate": str(plate), "quadrant": at} for plate, at in sources]}
        assert faults(rest.post("plates/", body, expects=status)) == [("sources", row)]
    rest.post("plates/", {"size": 96, "sources": [{"plate": str(two)}], "alias": "A0001"}, expects=409)
    assert {name: rows for name, rows in all_records().items() if rows != before[name]}.keys() <= {"Token"}


def test_voiding_a_source_voids_what_came_from_it(lab, rest):
    batches, plates = individual_batches(lab, 2)
    pcr = into_384(lab, dict(enumerate(plates, 1)))
    voiding.void(user=lab.technician, plate=plates[0], reason="Contaminated")
    voiding.void(user=lab.technician, plate=plates[1], positions=["B1"], reason="Spilt")
    shown = rest.get(f"plates/{pcr}/")
    assert {well["position"] for well in shown["wells"] if not well["voided_at"]} == {
        "A2",
        "E2",
        "M24",
        "O24",
    }
    assert (
        lab.import_file(pcr, export(true_cts(lab, dict(enumerate(plates, 1))), but={"M23": None})).status
        == "passed"
    )
    assert values(lab, batches[0]) == {"retest"}
    assert lab.having(batches[1], "negative") == {"B0001", "B0003"}
    voiding.void(user=lab.technician, plate=plates[1], reason="Dropped")
    assert rest.get(f"plates/{pcr}/")["void_reason"] == "Dropped"


def test_cancelling_a_batch_voids_its_pcr_plate(lab):
    [batch], [plate] = individual_batches(lab, 1)
    pcr = copy_of(lab, plate)
    batching.cancel_batch(user=lab.technician, batch=batch, reason="Wrong rack")
    with pytest.raises(Conflict, match="is voided"):
        lab.enter(pcr, {}, rest_negative=True)


def test_voiding_on_a_pcr_plate_leaves_its_source_good(lab):
    [batch], [plate] = individual_batches(lab, 1)
    cts, first = true_cts(lab, {None: plate}), copy_of(lab, plate)
    lab.import_file(first, export(cts))
    voiding.void(user=lab.technician, plate=first, positions=["A1"], reason="Evaporated")
    assert lab.having(batch, "retest") == {"A0001"}
    lab.release(batch)
    with pytest.raises(Forbidden):
        voiding.void(user=lab.technician, plate=first, reason="Wrong master mix")
    assert (
        sum(change.withdrawn for change in voiding.void(user=lab.supervisor, plate=first, reason="Wrong mix"))
        == 2
    )
    assert values(lab, batch) == {"pending"}
    second = copy_of(lab, plate)
    with pytest.raises(Conflict, match="already used"):
        lab.import_file(second, export(cts))
    lab.import_file(second, export(cts, but={"G12": 26}))
    assert values(lab, batch) == {"negative"}


def test_a_plate_for_extraction_may_lie_between_and_voids_what_came_from_it(lab, rest):
    batches, plates = individual_batches(lab, 2)
    eluates = [copy_of(lab, plate) for plate in plates]
    made = make_pcr_plate(
        user=lab.technician, size=384, sources=[Source(str(e), q) for q, e in enumerate(eluates, 2)]
    )
    assert made.warnings == []
    assert rest.get(f"plates/{made.plate}/")["wells"][1]["source"] == {
        "plate": str(eluates[0]),
        "position": "B1",
    }
    lab.import_file(made.plate, export(true_cts(lab, dict(enumerate(plates, 2)))))
    voiding.void(user=lab.technician, plate=eluates[0], reason="Wrong wash buffer")
    voiding.void(user=lab.technician, plate=eluates[1], positions=["B1"], reason="No eluate")
    assert values(lab, batches[0]) == {"pending"}
    assert lab.outcomes(batches[1]) == {"B0001": "negative", "B0002": "retest", "B0003": "negative"}


def test_discarding_takes_the_run_back_for_every_source(lab):
    batches, plates = individual_batches(lab, 2)
    sources = dict(enumerate(plates, 1))
    wrong, text = into_384(lab, sources), export(true_cts(lab, sources))
    lab.import_file(wrong, text)
    discarding.discard_run(user=lab.technician, plate=wrong, number=1, reason="Wrong plate")
    assert values(lab, batches[0]) == values(lab, batches[1]) == {"pending"}
    assert f"Run 1 of {wrong} was discarded: Wrong plate" in [
        e.what for e in story.events(lab.specimen("B0001"))
    ]
    assert lab.import_file(into_384(lab, sources), text).status == "passed"
    assert lab.enter(wrong, {"A1": "negative"}, new_run=True, request_key="k").run == 2
    assert lab.enter(wrong, {"A2": "negative"}, new_run=True, request_key="k").run == 2


def test_a_turned_plate_counts_for_no_source_though_one_passes_by_chance(lab):
    batches, plates = individual_batches(lab, 2)
    sources = {1: plates[0], 4: plates[1]}
    cts = true_cts(lab, sources, {"B0002"})  # turned, it lies at the first one's positive control
    every = (moved(f"{row}{column}", q) for row in "ABCDEFGH" for column in range(1, 13) for q in sources)
    read = {turned(at): cts.get(at, ("", None)) for at in every}
    pcr = into_384(lab, sources)
    entered = lab.import_file(pcr, export(read, labels=False))
    assert [run.status for run in entered.sources] == ["failed", "failed"]
    assert "180°" in entered.problem
    lab.enter(pcr, {"A1": "negative"})
    assert values(lab, batches[0]) == values(lab, batches[1]) == {"pending"}


def test_other_plates_files_are_refused_and_its_own_is_found(lab):
    _, plates = individual_batches(lab, 3)
    sources = dict(enumerate(plates[:2], 1))
    pcr, copied = into_384(lab, sources, alias="PCR-7781"), copy_of(lab, plates[2])
    text = export(true_cts(lab, sources))
    swapped, unlabelled = (
        export(true_cts(lab, {2: plates[0], 1: plates[1]})),
        export(true_cts(lab, sources), labels=False),
    )
    for plate, content, name, why in [
        (pcr, swapped, "run.csv", "belongs in"),
        (pcr, export(true_cts(lab, {1: plates[2]})), "run.csv", "belongs to another plate"),
        (pcr, export(true_cts(lab, {None: plates[0]}), labels=False), f"{plates[0]}.csv", "is named after"),
        (plates[0], text, "run.csv", "plate lacks"),
        (copied, export(true_cts(lab, {None: plates[2]})), "pcr-7781.csv", "is named after"),
    ]:
        with pytest.raises(Refusal, match=why):
            lab.import_file(plate, content, name=name)
    both = f"{plates[0]}_{plates[1]}.csv"
    for name, content, expected in [
        ("a.csv", text, pcr),
        (both, unlabelled, pcr),
        ("b.csv", export(true_cts(lab, {None: plates[2]})), copied),
    ]:
        assert inbox.receive(name=name, stamp="1", data=content.encode()).plate == expected
    assert lab.import_file(pcr, text, name=both).warnings == []


def two_assays(lab):
    covid = lab.assay(code="COV", analytes=[{"name": "SARS", "ct_cutoff": 30}], instrument="quantstudio")
    panel = lab.assay(code="FLU", analytes=THREE_ANALYTES[:2])
    batches = [lab.batch(2, assay=assay, prefix=assay.code, method="individual") for assay in (covid, panel)]
    return batches, into_384(lab, {1: lab.plates(batches[0])[0], 2: lab.plates(batches[1])[0]})


def test_sources_of_different_assays_are_read_by_their_own_rules_and_dyes(lab):
    (covid, panel), pcr = two_assays(lab)
    lit = {("A1", "FAM"): 35, ("C1", "FAM"): 22, ("M23", "FAM"): 25}
    lit |= {("A2", "FAM"): 35, ("M24", "FAM"): 26, ("M24", "HEX"): 27}
    wells = ("A1", "C1", "M23", "O23", "A2", "C2", "M24", "O24")
    rows = (f"{at},{dye},{lit.get((at, dye), 'Undetermined')}\n" for at in wells for dye in ("FAM", "HEX"))
    text, answers = "Well,Target,Ct\n" + "".join(rows), {"COV: FAM": "SARS", "COV: HEX": "ignore"}
    with pytest.raises(NeedsTargets) as asked:
        lab.import_file(pcr, text, targets=answers | {"FAM": "InfA", "HEX": "InfB"})
    assert list(asked.value.choices) == ["FLU: FAM", "FLU: HEX"]
    lab.import_file(pcr, text, targets=answers | {"FLU: FAM": "InfA", "FLU: HEX": "InfB"}, lots=["L1"])
    assert lab.outcomes(covid) == {"COV0001": "negative", "COV0002": "positive"}
    assert (lab.having(panel, "positive", "Flu A"), lab.having(panel, "positive", "Flu B")) == (
        {"FLU0001"},
        set(),
    )
    assert sorted(ControlValue.objects.values_list("assay__code", "ct")) == [
        ("COV", 25),
        ("FLU", 26),
        ("FLU", 27),
    ]
    assert "Run 1: controls passed" in text_of(lab.client().get(pcr.get_absolute_url()))


def test_by_hand_each_well_takes_only_its_own_analytes(lab):
    (covid, panel), pcr = two_assays(lab)
    with pytest.raises(Refusal, match="needs an analyte from among Flu A and Flu B"):
        lab.enter(pcr, {("A2", "SARS"): "positive"})
    assert lab.enter(pcr, {"M23": "positive", "O23": "negative"}, rest_negative=True).status == "incomplete"
    assert (values(lab, covid), values(lab, panel)) == ({"negative"}, {"pending"})


def test_it_has_its_own_map_set_up_file_and_label(lab):
    (covid, _), pcr = two_assays(lab)
    rows = [line.split("\t") for line in machine_files.setup_file(pcr).content.decode().splitlines()]
    assert [(row[1], row[2], row[5]) for row in rows if row[0] in ("1", "2")] == [
        ("A1", "COV0001", "SARS"),
        ("A2", "FLU0001", "InfA"),
        ("A2", "FLU0001", "InfB"),
    ]
    pdf = documents.map_of(pcr).content
    assert_legible(pdf)
    assert f"Quadrant 1, from A1: {lab.plates(covid)[0]}" in page_texts(pdf)[0]
    assert [text.barcode for text in labels.texts_for(pcr, labels.Kind.PLATES)] == [pcr.barcode]
