"""What the tests of tubes and racks do at the registration desk."""

from datetime import date

from labpool.formats.records import SpecimenRow, SubjectDetails
from labpool.lab.models import Specimen
from labpool.lab.services.intake import registration

ADA = SubjectDetails("P1", "Okafor", "Adaeze", date(1961, 3, 25), "female")


def put(lab, assay, barcode, rack="", position="", *, also=(), reuse=None, same_tube=False, **fields):
    row = SpecimenRow(barcode, 0, rack, position, **fields)
    return registration.register(
        user=lab.technician, assay=assay, rows=[row], also=also, reuse=reuse, same_tube=same_tube
    )


def import_text(lab, assay, text, **options):
    return registration.import_specimens(user=lab.technician, assay=assay, upload=lab.upload(text), **options)


def scan_rack(lab, assay, rack, tubes, **options):
    lines = [f"{rack},{slot},{barcode}" for slot, barcode in tubes.items()]
    return import_text(lab, assay, "\n".join(["Rack ID,Position,Tube barcode", *lines]), **options)


def specimen(assay, barcode):
    return Specimen.objects.filter(assay=assay, barcode=barcode).latest("id")


def places(assay):
    return {item.barcode: item.place for item in assay.specimens.order_by("id")}


def ids(assay):
    return list(assay.specimens.order_by("id").values_list("id", flat=True))
