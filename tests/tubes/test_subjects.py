from dataclasses import replace
from datetime import UTC, date, datetime
from itertools import cycle

import pytest

from labpool.formats.listing import specimens_csv
from labpool.formats.records import SpecimenRow, SubjectDetails
from labpool.formats.specimens import read_specimens
from labpool.lab.models import Subject, Upload
from labpool.lab.services.intake import registration
from labpool.lab.services.intake.corrections import as_row, correct_specimen
from labpool.lab.services.intake.erasure import erase_subject
from labpool.refusals import Forbidden, Refusal
from tests.api.rest_client import all_records
from tests.tubes.desk import ADA, import_text, put, specimen

MANIFEST = (
    "Barcode,Patient ID,Last name,First name,DOB,Gender,Clinic,Sample type,Remark\n"
    "t1,P1,Okafor,Adaeze,25/03/1961,F,Harbour Clinic,Saliva,Call Mrs Okafor\n"
    "t2,P2,Lindqvist,Nils,03/04/1990,male,harbour clinic,Saliva,\n"
    "t3,,,,,,,,\n"
)


def births(*texts, **options):
    lines = [f"t{number},{text}" for number, text in enumerate(texts)]
    file = read_specimens("\n".join(["barcode,date of birth", *lines]).encode(), **options)
    return [row.subject and row.subject.birth_date for row in file.rows], file


def test_a_manifests_usual_columns_give_the_subject_and_stay_among_its_further_columns():
    file = read_specimens(MANIFEST.encode())
    nils = SubjectDetails("P2", "Lindqvist", "Nils", date(1990, 4, 3), "male")
    assert [row.subject for row in file.rows] == [ADA, nils, None]
    assert (file.rows[0].reference, file.rows[0].submitter, file.rows[0].specimen_type) == (
        "P1",
        "Harbour Clinic",
        "Saliva",
    )
    assert specimens_csv(file).startswith(
        "barcode,rack,position,reference,Last name,First name,DOB,Gender,Clinic,"
    )


def test_an_order_number_is_no_subject_and_a_whole_name_is_split_only_at_a_comma():
    rows = read_specimens(
        b'barcode,Order number,Patient name\na,7,"Okafor, Adaeze"\nb,8,Wang Xiaoming\n'
    ).rows
    assert [row.subject for row in rows] == [
        SubjectDetails("", "Okafor", "Adaeze"),
        SubjectDetails("", "Wang Xiaoming"),
    ]


def test_a_birth_date_is_never_guessed_and_never_stops_a_manifest():
    assert births("1931-02-03", "19310203", "3 Feb 1931", "1931-02-03 00:00:00")[0] == [date(1931, 2, 3)] * 4
    dates, file = births("3 Feb 31", "2099-01-01", "soon", "03/04/1990")
    assert dates == [None] * 4
    assert [warning[:16] for warning in file.warnings] == ["Row 2 and 2 more", 'Row 5: "date of ']
    assert file.needs_date_order
    assert births("03/04/1990", day_first=False)[0] == [date(1990, 3, 4)]
    assert births("25/03/1961", "03/25/1961", "03/04/1990")[0][2] is None


def test_a_subject_is_found_again_by_its_submitter_and_identifier_unless_it_differs(lab):
    assay = lab.assay()
    put(lab, assay, "a", subject=SubjectDetails("p1", "OKAFOR"), submitter="North Farm")
    put(lab, assay, "b", subject=ADA, submitter="north  farm")
    put(lab, assay, "c", subject=ADA, submitter="South Farm")
    [warning] = put(
        lab, assay, "d", subject=replace(ADA, birth_date=date(1962, 1, 1)), submitter="North Farm"
    ).warnings
    a, b, c, d = (specimen(assay, barcode).subject for barcode in "abcd")
    assert (a == b, len({a, c, d}), a.given_name) == (True, 3, "Adaeze")
    assert "another birth date" in warning


def test_a_mistyped_identifier_gives_no_name_to_another_tube(lab):
    assay = lab.assay()
    for barcode, subject in {"a": SubjectDetails("P1"), "b": ADA, "c": SubjectDetails("P1")}.items():
        assert not put(lab, assay, barcode, subject=subject).warnings
    correct_specimen(
        user=lab.technician, specimen=specimen(assay, "b"), subject=replace(ADA, identifier="P2")
    )
    assert [specimen(assay, barcode).subject.family_name for barcode in "abc"] == ["", "Okafor", ""]


@pytest.mark.parametrize("bad", [{"sex": "x"}, {"birth_date": date(2199, 1, 1)}, {"family_name": "a\0"}])
def test_an_impossible_subject_is_refused(lab, bad):
    with pytest.raises(Refusal) as refusal:
        put(lab, lab.assay(), "t", subject=replace(ADA, **bad))
    assert [problem.field for problem in refusal.value.problems] == ["subject"]


def test_correcting_one_tubes_subject_leaves_the_others_alone(lab):
    assay = lab.assay()
    for barcode in "ab":
        put(lab, assay, barcode, subject=ADA)
    correct_specimen(
        user=lab.technician, specimen=specimen(assay, "a"), subject=replace(ADA, given_name="Ngozi")
    )
    assert [specimen(assay, barcode).subject.given_name for barcode in "ab"] == ["Ngozi", "Adaeze"]


def test_a_corrected_patient_number_does_not_leave_the_old_patients_name_on_the_tube(lab):
    assay = lab.assay()
    import_text(lab, assay, MANIFEST)
    correct_specimen(user=lab.technician, specimen=specimen(assay, "t1"), reference="P2")
    assert specimen(assay, "t1").subject == specimen(assay, "t2").subject


@pytest.mark.parametrize(
    ("corrected", "gone"),
    [
        ({"subject": replace(ADA, given_name="Ada")}, {"First name"}),
        ({"reference": "P9"}, {"Last name", "First name", "DOB", "Gender"}),
        ({"submitter": ""}, {"Clinic"}),
        ({"cohort": "East"}, set()),
    ],
)
def test_a_corrected_detail_leaves_the_further_columns_of_all_the_tubes_specimens(lab, corrected, gone):
    assay, other = lab.assay(), lab.assay()
    import_text(lab, assay, MANIFEST, also=[other])
    columns = specimen(assay, "t1").extra
    correct_specimen(user=lab.technician, specimen=specimen(assay, "t1"), **corrected)
    kept = {header: text for header, text in columns.items() if header not in gone}
    assert specimen(assay, "t1").extra == specimen(other, "t1").extra == kept
    assert gone < columns.keys()


@pytest.mark.parametrize(
    "corrected",
    [
        {"given_name": "Adaeze N."},
        {"identifier": "P9", "family_name": "Other", "given_name": "", "birth_date": None},
    ],
)
def test_an_erased_name_is_nowhere_in_the_database_or_the_uploads(
    lab, corrected, settings, tmp_path, django_capture_on_commit_callbacks
):
    settings.UPLOAD_DIR, assay = tmp_path, lab.assay()
    lab.upload(MANIFEST.replace("t3", "previewed and left").encode("utf-16"))
    another = lab.upload("Barcode,Last name,First name\nt9,Lindqvist,Nils\n")
    import_text(lab, assay, MANIFEST)
    subject = Subject.objects.get(identifier="P1")
    correct_specimen(user=lab.technician, specimen=specimen(assay, "t1"), subject=replace(ADA, **corrected))
    lab.finish(lab.batch(1, assay=assay, specimen_type="saliva"))
    with pytest.raises(Forbidden):
        erase_subject(user=lab.supervisor, subject=subject)
    with django_capture_on_commit_callbacks(execute=True):
        erase_subject(user=lab.admin, subject=subject)
    kept = repr(all_records()) + "".join(path.read_text() for path in tmp_path.rglob("*") if path.is_file())
    assert [text for text in ("Okafor", "Adaeze", "1961,", "/1961", "1961-") if text in kept] == []
    assert "Lindqvist" in kept
    assert b"Lindqvist" in Upload.objects.get(pk=another.pk).read()
    assert all(upload.read() for upload in Upload.objects.all())
    put(lab, assay, "later", subject=ADA, submitter="Harbour Clinic")
    assert Subject.objects.get(pk=subject.pk).details == SubjectDetails("P1", sex="female")


def test_a_long_manifest_is_stored_as_it_was_written(lab):
    """On PostgreSQL it takes another way in than a short one."""
    assay, awkward = lab.assay(), ['a "b", c', "\\.", "\\N", "NULL", "王小明", ""]
    rows = [
        SpecimenRow(
            f"t{n}",
            n,
            "R",
            str(n),
            text,
            extra={"x": text},
            subject=SubjectDetails(str(n), text, "", born),
            urgent=bool(born),
        )
        for n, text, born in zip(range(1, 301), cycle(awkward), cycle([None, *[date(1961, 3, 25)] * 4]))
    ]
    rows[0] = replace(rows[0], collected_at=datetime(2024, 3, 1, 8, tzinfo=UTC))
    registration.register(user=lab.technician, assay=assay, rows=rows)
    stored = assay.specimens.described().order_by("id")
    assert [replace(as_row(item), row=n) for n, item in enumerate(stored, 1)] == rows


@pytest.mark.parametrize(("identifier", "is_held"), [("P2", True), ("P3", False)])
def test_an_identifier_that_is_corrected_to_anothers_without_the_name_holds_the_tube(
    lab, identifier, is_held
):
    assay = lab.assay()
    put(lab, assay, "a", subject=ADA)
    put(lab, assay, "b", subject=SubjectDetails("P2", "Baker"))
    tube = specimen(assay, "a")
    correct_specimen(user=lab.technician, specimen=tube, subject=replace(ADA, identifier=identifier))
    assert tube.holds.exists() == is_held
