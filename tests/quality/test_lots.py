from datetime import timedelta

import pytest
from django.utils import timezone
from playwright.sync_api import expect

from labpool import clock
from labpool.accounts.models import AuditEntry
from labpool.lab.models import Run, RunSupply
from labpool.lab.services.common import supplies
from labpool.lab.services.common.supplies import Supplies
from labpool.lab.services.deciding.holding import hold_specimen
from labpool.lab.services.quality import tracing
from labpool.lab.services.quality.tracing import Trace
from labpool.lab.services.reporting import story
from labpool.refusals import Refusal
from tests.api.rest_client import all_records, faults
from tests.lab.bench import findings, held
from tests.quality.runs import export, new_plate
from tests.web.pages import text_of


def traced(**given):
    return set(Trace(**given).specimens().values_list("barcode", flat=True))


def retested(batch):
    return set(batch.wells.filter(stage="retest").values_list("label", flat=True))


@pytest.fixture
def days(lab):
    """Yesterday's batch is released, and today's is not. Lot L1 was in the pools of both."""
    assay = lab.assay()
    with clock.set_to(clock.now() - timedelta(days=1)):
        first = lab.batch(9, assay=assay, prefix="Y")
        lab.run(lab.plates(first)[0], ["Y0001"], instrument="QS1", lots=["L1", "L2"])
        lab.run(lab.lay_out(first)[0], ["Y0001"], instrument="QS2", lots=["L3"])
        lab.release(first)
    second = lab.batch(9, assay=assay, prefix="T")
    lab.run(lab.plates(second)[0], instrument="QS1", lots=["l1"])
    lab.run(lab.plates(lab.batch(9, assay=assay, prefix="U"))[0])
    return first, second


def test_a_lot_leads_to_the_specimens_in_its_runs_pools_and_wells(days):
    first, second = ({item.barcode for item in batch.specimens.all()} for batch in days)
    assert (traced(lot="L1"), traced(lot=" l2"), traced(lot="L3")) == (
        first | second,
        first,
        retested(days[0]),
    )
    assert traced(lot="L") == traced(lot="L3", instrument="QS1") == set()
    today = timezone.localdate(clock.now())
    assert traced(instrument="qs1", since=today, until=today) == second
    assert traced(instrument="QS1", until=today - timedelta(days=1)) == first


def test_holding_a_lot_keeps_back_all_that_is_not_out(lab, rest, days):
    counts = {"runs": 2, "specimens": 18, "released": 9, "unreleased": 9, "held": 0, "unrecorded": 1}
    assert rest.get("trace/?lot=L1") == counts
    assert rest.post("trace/hold/", {"lot": "L1", "reason": "Recalled"}) == counts | {"held": 9}
    assert tracing.hold(user=lab.supervisor, trace=Trace("L1"), reason="Again") == 0
    rows = rest.table("trace/results.csv?lot=L1")
    assert {(row["barcode"][0], row["status"], row["hold"]) for row in rows} == {
        ("Y", "released", ""),
        ("T", "preliminary", "supervisor"),
    }
    rest.post("trace/hold/", {"reason": "Everything"}, expects=400)
    assert {item["barcode"] for item in rest.listed("specimens/?lot=L3")} == retested(days[0])


def test_clearing_a_lot_lifts_only_its_own_holds(lab, rest, days):
    hold_specimen(user=lab.supervisor, specimen=lab.specimen("T0001"), reason="Mislabelled")
    rest.post("trace/hold/", {"lot": "L1", "reason": "Recalled"})
    assert rest.post("trace/lift/", {"lot": "L1", "held_for": "Recalled"})["held"] == 1
    lab.release(days[1])
    assert set(days[1].specimens.unfinished().values_list("barcode", flat=True)) == {"T0001"}


@pytest.mark.parametrize("second_reason", ["Recalled", "Contaminated"])
def test_a_specimen_stays_held_until_each_of_its_recalled_lots_is_cleared(lab, rest, second_reason):
    batch, plate = new_plate(lab, lab.assay())
    lab.import_file(plate, export(plate), lots=["Mix", "Kit"])
    rest.post("trace/hold/", {"lot": "Mix", "reason": "Recalled"})
    assert "not yet released</button>" in lab.client().get("/trace/?lot=Kit").content.decode()
    rest.post("trace/hold/", {"lot": "Kit", "reason": second_reason})
    rest.post("trace/lift/", {"lot": "MIX", "held_for": "Recalled"})
    assert lab.release(batch).released == 0
    rest.post("trace/lift/", {"lot": "Kit", "held_for": second_reason})
    assert lab.release(batch).waiting == 0


def test_the_review_shows_a_lots_hold_once_and_lifts_it_at_once(lab, rest, days):
    hold_specimen(user=lab.supervisor, specimen=days[1].specimens.get(barcode="T0001"), reason="Label")
    rest.post("trace/hold/", {"lot": "L1", "reason": "Recalled"})
    assert [len(hold["barcodes"]) for hold in rest.get(f"batches/{days[1].pk}/review/")["holds"]] == [1, 9]
    client = lab.client(lab.supervisor)
    page = client.get(f"/batches/{days[1].pk}/review/")
    assert "Lift the hold on all 9" in text_of(page)
    hold = page.context["review"].holds[1]
    shown = {"specimens": ",".join(map(str, hold.specimens)), "why": hold.message}
    client.post(f"/batches/{days[1].pk}/holds/lift/", shown)
    assert lab.release(days[1]).waiting == 1


def test_lots_beside_a_file_may_be_json_text(lab, rest):
    _, plate = new_plate(lab, lab.assay())
    rest.upload(f"plates/{plate}/results/", export(plate), lots='["A", "B"]')
    assert traced(lot="A") == traced(lot="B") != set()


def test_results_take_lots_and_a_later_entry_only_adds(lab, rest):
    _, plate = new_plate(lab, lab.assay())
    route = f"plates/{plate}/results/"
    before = all_records()
    rest.upload(route, export(plate), lots=["A"], preview="true")
    assert faults(rest.upload(route, export(plate), lots=["A", "B\tC"], expects=400)) == [("lots", 2)]
    assert all_records() == before
    rest.upload(route, export(plate), instrument="QS1", lots=["A", "a", "B"])
    rest.post(route, {"wells": [], "lots": ["C"]})
    assert "was on QS1" in rest.post(route, {"wells": [], "instrument": "QS2"}, expects=400)["detail"]
    [run] = rest.listed(f"plates/{plate}/runs/")
    assert (run["instrument"], run["lots"]) == ("QS1", ["A", "B", "C"])


def test_taking_a_lot_away_takes_a_reason(lab):
    _, plate = new_plate(lab, lab.assay())
    lab.run(plate, lots=["A"])
    given = {"user": lab.technician, "run": plate.runs.get()}
    supplies.correct(**given, instrument="QS1", lots=["A", "B"])
    with pytest.raises(Refusal, match="Give a reason"):
        supplies.correct(**given, instrument="QS1", lots=["B"])
    supplies.correct(**given, instrument="QS1", lots=["B"], reason="The old box was empty")
    entry = AuditEntry.objects.latest("id")
    assert (entry.before["lots"], entry.after["lots"]) == (["A", "B"], ["B"])
    assert supplies.last_used(plate.assay) == Supplies("QS1", ("B",))


def test_lots_are_asked_for_only_in_a_new_run_of_an_assay_that_has_recorded_some(lab):
    assay, client = lab.assay(), lab.client()
    first, second = (new_plate(lab, assay)[1] for _ in range(2))

    def asks(plate):
        preview = f"{plate.get_absolute_url()}import/{lab.upload(export(plate)).pk}/"
        return [
            b'name="new_lots"' in client.get(page).content for page in (plate.get_absolute_url(), preview)
        ]

    assert asks(second) == [False, False]
    lab.run(first, lots=["A"])
    assert (asks(first), asks(second)) == ([False, False], [True, True])


def test_a_pools_label_scanned_as_a_lot_does_not_leave_the_pool_negative(lab):
    [plate] = lab.plates(lab.batch())
    label = plate.wells.get(position="A1").label
    form = {"marks": '[["G12", "", "positive"], ["H12", "", "negative"]]', "rest_negative": ""}
    form |= {"version": plate.version, "instrument": "QS1"}
    assert f"{label} is a well here" in text_of(
        lab.client().post(plate.get_absolute_url(), form | {"new_lots": label})
    )
    assert not plate.runs.exists()
    lab.client().post(plate.get_absolute_url(), form | {"new_lots": "MM-1\r\n"})
    assert supplies.of_run(plate.runs.get()) == Supplies("QS1", ("MM-1",))


@pytest.mark.browser
@pytest.mark.django_db(transaction=True)
def test_a_lot_is_scanned_offered_again_and_held(lab, page):
    assay = lab.assay()
    first, second = (new_plate(lab, assay)[1] for _ in range(2))
    lab.run(first)
    lab.turn_on("lots")
    lab.log_in(page)
    page.goto(first.get_absolute_url())
    page.get_by_role("link", name="Record its instrument and lots").click()
    page.get_by_label("Instrument", exact=True).focus()
    page.keyboard.type("QS5-1\nMM-100\nPC-7\n")
    assert not RunSupply.objects.exists()
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("QS5-1; lots MM-100, PC-7")).to_be_visible()

    page.goto(f"{second.get_absolute_url()}import/{lab.upload(export(second)).pk}/")
    page.get_by_label("MM-100").uncheck()
    page.get_by_label("Scan any new lots").fill("MM-101\n")
    page.get_by_role("button", name="Save these results").click()
    expect(page.get_by_text("Saved 3 calls")).to_be_visible()
    assert supplies.of_run(Run.objects.get(plate=second)) == Supplies("QS5-1", ("PC-7", "MM-101"))

    page.get_by_role("searchbox").fill("pc-7")
    page.keyboard.press("Enter")
    page.get_by_label("Reason").fill("The maker recalled it")
    page.get_by_role("button", name="Hold 2 specimens not yet released").click()
    expect(page.get_by_text("2 held")).to_be_visible()
    page.get_by_role("button", name="Lift this hold").click()
    expect(page.get_by_text("Lifted the hold on 2 specimens")).to_be_visible()


def test_the_page_lifts_a_hold_whose_reason_has_several_lines(lab):
    lab.run(lab.plates(lab.batch(4))[0], lots=["L1"])
    assert tracing.hold(user=lab.supervisor, trace=Trace("L1"), reason="Recalled\nby its maker") == 4
    lab.client().post("/trace/?lot=L1", {"lift": "Recalled\r\nby its maker"})
    assert tracing.reasons_held(Trace("L1")) == []


def test_a_lots_hold_can_be_lifted_after_the_lot_proved_mistyped_and_stays_in_the_history(lab):
    lab.run(lab.plates(lab.batch(4))[0], lots=["L1"])
    tracing.hold(user=lab.supervisor, trace=Trace("L1"), reason="Recalled")
    supplies.correct(user=lab.supervisor, run=Run.objects.get(), lots=["L2"], reason="Mistyped")
    assert b"Lift this hold" in lab.client().get("/trace/?lot=L1").content
    assert tracing.lift(user=lab.supervisor, trace=Trace("L1"), held_for="Recalled") == 4
    history = [item.what for item in story.events(lab.specimen("S0001"))]
    assert history[-2:] == ["Held: Recalled (lot l1)", "The hold for lot l1 ended"]


def test_a_lot_that_was_held_is_not_offered_and_its_next_run_is_a_finding(lab, days):
    assay = days[0].assay
    assert supplies.last_used(assay) == Supplies("QS1", ("l1",))  # the latest run's, whatever its number
    tracing.hold(user=lab.supervisor, trace=Trace(lot="L1"), reason="Recalled")
    assert supplies.last_used(assay) == Supplies("QS1")
    batch = lab.batch(9, assay=assay, prefix="V")
    lab.run(lab.plates(batch)[0], lots=["L1", "L4"])
    assert findings(batch)["lot_held"].startswith("The lot L1 was in run 1 of")
    assert "L4" not in findings(batch)["lot_held"]


def test_lifting_a_lots_hold_leaves_a_specimens_own_with_the_same_words(lab, days):
    hold_specimen(user=lab.supervisor, specimen=lab.specimen("T0001"), reason="Check")
    tracing.hold(user=lab.supervisor, trace=Trace(lot="L1"), reason="Check")
    tracing.lift(user=lab.supervisor, trace=Trace(lot="L1"), held_for="Check")
    assert held(days[1]) == {"supervisor": {"T0001"}}


def test_a_lot_whose_results_are_all_out_can_still_be_stopped(lab):
    batch = lab.batch(4, method="individual")
    lab.run(lab.plates(batch)[0], lots=["L1", "L2"])
    lab.release(batch)
    assert b"Mark the lot as recalled" in lab.client().get("/trace/?lot=l1").content
    page = lab.client().post("/trace/?lot=l1", {"reason": "Recalled"}, follow=True)
    assert b"Mark the lot as recalled" not in page.content
    assert supplies.last_used(batch.assay) == Supplies("", ("L2",))
    lab.run(lab.plates(later := lab.batch(2, assay=batch.assay, prefix="V"))[0], lots=["L1"])
    assert "“Recalled”" in findings(later)["lot_held"]
