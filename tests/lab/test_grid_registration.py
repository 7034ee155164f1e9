import pytest

from labpool.lab.models import Specimen
from labpool.lab.services.intake.registration import import_specimens
from labpool.refusals import Refusal


def test_a_grid_with_a_repeated_barcode_registers_nothing(lab):
    grid = lab.upload(
        ",1,2,3,4,5,6,7,8,9,10,11,12\nA,T101,T102\nB,T103,t101\n" + "".join(f"{r}\n" for r in "CDEFGH")
    )
    with pytest.raises(Refusal, match="Row 3: t101 is also in row 2"):
        import_specimens(user=lab.technician, assay=lab.assay(), upload=grid)
    assert not Specimen.objects.exists()
