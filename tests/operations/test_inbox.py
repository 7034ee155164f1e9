import os

import pytest
from django.core.management import CommandError, call_command

from labpool.accounts.models import AuditEntry
from labpool.lab.models import InboxItem, WellCall
from labpool.lab.services.entry import voiding
from labpool.lab.services.entry.results_import import import_results
from labpool.lab.services.inbox import inbox, watched_folder
from tests.operations.exports import export_of


@pytest.fixture
def folder(settings, tmp_path, monkeypatch):
    settings.WATCH_DIR = tmp_path
    monkeypatch.setattr(watched_folder.time, "sleep", lambda seconds: None)
    return tmp_path


@pytest.fixture
def plates(lab):
    return [lab.plates(lab.batch(prefix=prefix))[0] for prefix in "ST"]


def picked_up(folder, name, text):
    (folder / name).write_text(text)
    [item] = watched_folder.scan()
    return item


def test_a_file_is_matched_by_its_name_or_its_labels(lab, folder, plates):
    individual = lab.plates(lab.batch(3, prefix="U", method="individual"))[0]
    assert (
        picked_up(folder, f"run {str(plates[1]).lower()}.csv", export_of(plates[1], False)).plate == plates[1]
    )
    assert picked_up(folder, "pools.csv", export_of(plates[0])).plate == plates[0]
    assert picked_up(folder, "tubes.csv", export_of(individual)).plate == individual


def test_the_audit_log_names_the_watched_folder(lab, folder, plates):
    picked_up(folder, "run.csv", export_of(plates[0]))
    assert AuditEntry.objects.get(action="file picked up").user_name == "(watched folder)"


def test_a_file_waits_and_enters_nothing_until_it_is_confirmed(lab, folder, plates):
    item = picked_up(folder, "run.csv", export_of(plates[0]))
    assert item.get_absolute_url() in lab.client().get("/inbox/").text
    import_results(user=lab.technician, plate=item.plate, upload=item.upload, preview=True)
    assert (list(inbox.waiting()), WellCall.objects.count()) == ([item], 0)
    import_results(user=lab.technician, plate=item.plate, upload=item.upload)
    assert list(inbox.waiting()) == []
    again = picked_up(folder, "copy.csv", export_of(plates[0]))
    assert (again.plate, again.note) == (None, f"These results are already in run 1 of plate {plates[0]}.")


def test_a_file_without_a_certain_plate_says_why(lab, folder, plates):
    def note(name, text):
        item = picked_up(folder, name, text)
        assert item.plate is None
        return item.note

    assert f"name, {plates[0]}; by its labels, {plates[1]}" in note(f"{plates[0]}.csv", export_of(plates[1]))
    assert "no label in the well where labpool laid it out" in note("bare.csv", export_of(plates[0], False))
    assert "PDF" in note("report.csv", "%PDF-1.7\n")
    assert "larger than" in note("huge.csv", "x" * 27_000_000)
    voiding.void(user=lab.technician, plate=plates[0], reason="dropped")
    assert "void" in note(f"{plates[0]} dropped.csv", export_of(plates[0]))


def test_a_file_that_is_still_growing_is_left_until_it_has_stopped(folder, plates, monkeypatch):
    text, path = export_of(plates[0]), folder / "run.csv"
    path.write_text(text[:60])
    os.utime(path, (0, 0))
    with monkeypatch.context() as patch:
        patch.setattr(watched_folder.time, "sleep", lambda seconds: path.write_text(text))
        assert watched_folder.scan() == []
    assert [item.upload.read().decode() for item in watched_folder.scan()] == [text]


def test_a_file_that_is_completed_replaces_its_draft_but_another_run_of_that_name_does_not(folder, plates):
    picked_up(folder, "run.csv", export_of(plates[0])[:90])
    items = [picked_up(folder, "run.csv", export_of(plate)) for plate in plates]
    assert list(inbox.waiting()) == items


def test_a_file_is_picked_up_once_even_if_it_is_touched_or_dismissed(lab, folder, plates):
    inbox.dismiss(user=lab.technician, items=[picked_up(folder, "run.csv", export_of(plates[0]))])
    os.utime(folder / "run.csv", (1, 1))
    assert watched_folder.scan() == watched_folder.scan() == list(inbox.waiting()) == []


def test_subfolders_are_read_but_not_links_or_unfinished_files(lab, folder):
    (folder / "june").mkdir()
    for name in ("~$run.xlsx", ".hidden", "run.csv.part", "Thumbs.db", os.fsdecode(b"june/M\xfcller.csv")):
        (folder / name).write_text("text")
    (folder / "empty.csv").touch()
    (folder / "link.csv").symlink_to(folder / ".hidden")
    assert [item.name for item in watched_folder.scan()] == ["june/M\ufffdller.csv"]


def test_a_file_that_could_not_be_opened_is_listed_and_tried_again(folder, plates, monkeypatch):
    def locked(*_):
        raise PermissionError

    (folder / "run.csv").write_text(export_of(plates[0]))
    with monkeypatch.context() as patch:
        patch.setattr(type(folder), "open", locked)
        assert [item.note for item in watched_folder.scan() + watched_folder.scan()] == [inbox.CANNOT_OPEN]
    watched_folder.scan()
    assert [item.plate for item in inbox.waiting()] == [plates[0]]


def test_a_technician_gives_a_file_its_plate_or_dismisses_it_and_a_viewer_cannot(lab, folder, plates):
    item = picked_up(folder, "bare.csv", export_of(plates[0], False))
    client, giving = lab.client(lab.technician), f"/inbox/{item.pk}/plate/"
    assert lab.client(lab.viewer).post(giving, {"plate": plates[0]}).status_code == 403
    assert 'value="PL0"' in client.post(giving, {"plate": "PL0"}).text
    assert client.post(giving, {"plate": plates[0]}).url == f"/plates/{plates[0]}/import/{item.upload_id}/"
    client.post("/inbox/dismiss/", {"item": item.pk})
    assert "No file is waiting" in client.get("/inbox/").text
    assert [entry.action for entry in AuditEntry.objects.all()[:2]] == [
        "file dismissed",
        "file given a plate",
    ]


def test_rest_lists_the_inbox_gives_a_plate_and_dismisses(lab, folder, plates):
    item, client = picked_up(folder, "bare.csv", export_of(plates[0], False)), lab.client()
    route = f"/api/v1/inbox/{item.pk}"
    assert client.post(f"{route}/plate/", {"plate": "PL0"}).json()["errors"][0]["field"] == "plate"
    client.post(f"{route}/plate/", {"plate": plates[0]})
    assert [row["plate"] for row in client.get("/api/v1/inbox/").json()["results"]] == [plates[0].barcode]
    assert lab.client(lab.viewer).post(f"{route}/dismiss/").status_code == 403
    assert client.post(f"{route}/dismiss/").json()["dismissed_at"]
    assert client.post(f"{route}/plate/", {"plate": plates[0]}).status_code == 409


def test_a_folder_that_is_gone_is_reported_by_the_command_and_on_the_page(lab, folder, settings):
    settings.WATCH_DIR = folder / "gone"
    with pytest.raises(CommandError, match="cannot be read"):
        call_command("watch", "--once")
    assert "gone cannot be read" in lab.client().get("/inbox/").text
    assert not InboxItem.objects.exists()
