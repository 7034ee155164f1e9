"""A lab with two assays, and a ward that sends it orders."""

from datetime import timedelta

from labpool import clock
from labpool.exchange import courier
from labpool.formats.records import SpecimenRow
from labpool.lab.models import Order
from labpool.lab.services.batching import batches
from labpool.lab.services.exchange import partners, queueing, receiving
from labpool.lab.services.intake import registration
from tests.formats.messages.messages import order

COBAS = {"analyser": "cobas 6800/8800", "test": "HIV-T"}


def later(**time):
    return clock.set_to(clock.now() + timedelta(**time))


class ExchangeDriver:
    def __init__(self, lab):
        self.lab = lab
        self.covid = lab.assay(code="COVID", analytes=[{"name": "SARS-CoV-2", "loinc": "94500-6"}])
        self.flu = lab.assay(code="FLU")
        tests = {"COV": "COVID", "COV2": "COVID", "FLU": "FLU", "SALT": None}
        self.sender = partners.save_sender(user=lab.admin, application="WARD", tests=tests)

    def send(self, data):
        return receiving.receive(data, f"{receiving.NETWORK}127.0.0.1")

    def order(self, *arguments, **options):
        receipt = self.send(order(*arguments, **options))
        assert receipt.fault is None, receipt.message.note
        return receipt

    def states(self):
        return list(Order.objects.order_by("id").values_list("barcode", "test", "state"))

    def scan(self, barcode, assay=None, *, reuse=None, as_ordered=False, **row):
        return registration.register(
            user=self.lab.technician,
            assay=assay or self.covid,
            rows=[SpecimenRow(barcode, **row)],
            reuse=reuse,
            as_ordered=as_ordered,
        )

    def batch(self, method="individual"):
        return batches.make_batch(user=self.lab.technician, assay=self.covid, method=method, prevalence=0.02)

    def destination(self, kind, address, **values):
        return partners.save_destination(
            user=self.lab.admin, **{"name": kind, "kind": kind, "address": str(address)} | values
        )

    def deliver(self):
        """Does once, in this thread, what the courier keeps doing."""
        queueing.catch_up()
        queueing.tell_of_rejections()
        for destination in partners.destinations().filter(due_at__lte=clock.now()):
            courier.deliver(destination.pk)
