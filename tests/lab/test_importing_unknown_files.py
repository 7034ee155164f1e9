"""Files that were once misread, from the upload to the outcomes."""

import pytest

from labpool.lab.models import Layout
from labpool.refusals import Conflict, Refusal
from tests.api.rest_client import Rest
from tests.lab.bench import calls_of, grid, singles

CONTROLS = "G12,25\nH12,Undetermined\n"


def rotor(channels, names):
    return "\n".join(
        f"Quantitative analysis of Cycling A.{channel} (Page 1)\nNo.,Name,Type,Ct\n"
        + "".join(f"{position},{name},Unknown,{cts.get(name, usual)}\n" for position, name in names.items())
        for channel, (usual, cts) in channels.items()
    )


def test_a_rotors_internal_control_makes_nobody_positive(lab):
    batch, plate = grid(lab)
    names = dict(enumerate(reversed([well.label for well in plate.wells.all()]), 1))
    text = rotor(
        {"Green": ("", {"Positive control": 24.3}), "Yellow": (27.5, {"Negative control": ""})}, names
    )
    lab.import_file(plate, text, targets={"Green": batch.assay.name, "Yellow": "internal_control"})
    assert set(lab.outcomes(batch).values()) == {"negative"}


def test_a_rotors_places_are_never_a_plates_wells(lab):
    _, plate = singles(lab)
    for names in ({"A1": "one", "B1": "two"}, {1: "one", 2: "two"}):
        with pytest.raises(Refusal, match="rotor"):
            lab.import_file(plate, rotor({"Green": ("", {"one": 24.3})}, names))


def test_no_value_is_negative_merely_for_being_large(lab):
    _, plate = singles(lab)
    entered = lab.import_file(plate, "Well,Ct\nA1,62\nB1,45\nC1,50\n" + CONTROLS)
    assert calls_of(entered) == {"A1": "inconclusive", "B1": "negative", "C1": "negative"}


def test_swapped_barcodes_stop_the_import_whichever_column_holds_them(lab):
    _, plate = singles(lab)
    with pytest.raises(Conflict, match="S0002 in A1"):
        lab.import_file(plate, "Well,Sample,Sample ID,Ct\nA1,nose,S0002,20\nB1,throat,S0001,neg\n")


def test_the_flag_that_puts_many_wells_in_doubt_is_named(lab):
    _, plate = singles(lab)
    rows = "".join(f"{well},Unknown,25,Y\n" for well in ("A1", "B1", "C1", "A7"))
    entered = lab.import_file(plate, "Well,Task,CT,BADROX\n" + rows, preview=True)
    assert "In the file, “BADROX” puts 3 wells in doubt: A1, B1 and C1." in entered.warnings


@pytest.mark.parametrize(("name", "warns"), [("RP", True), ("MS2", False)])
def test_a_human_gene_in_the_negative_control_gives_a_warning(lab, name, warns):
    _, plate = singles(lab, analytes=[{"name": "COVID", "targets": ["N1"]}], internal_control=name)
    entered = lab.import_file(plate, f"Well,N1 Ct,{name} Ct\nG12,25,27\nH12,Undetermined,24\n")
    assert any("Ct 24 in the negative control in H12" in warning for warning in entered.warnings) == warns


def test_a_choice_through_rest_is_obeyed_and_remembered(lab):
    batch, plate = singles(lab)
    rest, route = Rest(lab.token()), f"plates/{plate}/results/"
    top = "Gerät;Typ;Ort;Stand\n" + "Zykler;alt;oben;gut\n" * 5
    outline = rest.upload(route, top + "Lage;Wert\nA1;20,5\n", expects=400)["outline"]
    assert outline["header_rows"]["7"] == "Lage, Wert"
    shown = rest.upload(route, top + "Lage;Wert\nA1;20,5\n", columns='{"header_row": "7"}', expects=400)
    assert (shown["needs"], shown["choices"]["well"]) == ("columns", ["Lage", "Wert"])
    choice = '{"header_row": "7", "well": "Lage", "result": "Wert", "no_signal": "0"}'
    rest.upload(route, top + "Lage;Wert\nA1;20,5\nG12;25\nH12;0\n", columns=choice, preview="true")
    assert not Layout.objects.exists()
    rest.upload(route, top + "Lage;Wert\nA1;20,5\nG12;25\nH12;0\n", columns=choice)
    rest.upload(route, "Neu\n" + top + "Lage;Wert\nB1;0,00\n")
    assert lab.outcomes(batch) == {"S0001": "positive", "S0002": "negative", "S0003": "pending"}
