"""A lab for tests, worked through the real services."""

from collections import defaultdict

from django.contrib.auth.hashers import make_password
from django.test import Client

from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.accounts.services import issue_token
from labpool.formats.records import SpecimenRow
from labpool.lab.models import Assay, Member, Specimen, Well
from labpool.lab.services.batching import batches, retests
from labpool.lab.services.common.plates import plates_of
from labpool.lab.services.deciding import release
from labpool.lab.services.entry import results
from labpool.lab.services.entry.results import Entry
from labpool.lab.services.entry.results_import import import_results
from labpool.lab.services.files import uploads
from labpool.lab.services.intake import registration
from labpool.lab.services.setup import assays, features
from labpool.labware import RACK_SHAPES, FillOrder
from labpool.pooling.decoding import Call

PASSWORD = "pipette-all-day"
THREE_ANALYTES = [
    {"name": "Flu A", "targets": ["InfA"]},
    {"name": "Flu B", "targets": ["InfB"]},
    {"name": "COVID", "targets": ["SC2"]},
]


def _accounts():
    """One for each role, as `add_user` leaves them. Its checks would be repeated for a thousand tests."""
    accounts = User.objects.bulk_create(
        User(username=role, name_key=role, role=role, password=make_password(PASSWORD))
        for role in Role.values
    )
    for account in accounts:
        audit.record(None, "account added", account, after={"role": account.role, "full_name": ""})
    return accounts


class LabDriver:
    def __init__(self):
        self.viewer, self.technician, self.supervisor, self.admin = _accounts()

    def client(self, user=None):
        """Logged in to the pages."""
        client = Client()
        client.force_login(user or self.supervisor, "django.contrib.auth.backends.ModelBackend")
        return client

    def token(self, user=None):
        return issue_token(user=None, account=user or self.supervisor)

    def log_in(self, page, user=None):
        cookie = self.client(user).cookies["labpool"]
        page.context.add_cookies(
            [{"name": cookie.key, "value": cookie.value, "domain": "localhost", "path": "/"}]
        )

    def turn_on(self, *names):
        features.choose_features(user=self.supervisor, names=names)

    def assay(self, **values):
        code = f"A{Assay.objects.count() + 1}"
        defaults = {"code": code, "name": f"Assay {code}", "max_pool_size": 32}
        return assays.create_assay(user=self.supervisor, **defaults | values)

    def register(self, assay, count, *, prefix="S", **fields):
        """Barcodes S0001, S0002 … down the columns of racks SR1, SR2 …"""
        slots = RACK_SHAPES[96].positions(FillOrder.COLUMN)
        rows = [
            SpecimenRow(
                f"{prefix}{n + 1:04d}", n + 1, f"{prefix}R{n // 96 + 1}", str(slots[n % 96]), **fields
            )
            for n in range(count)
        ]
        registration.register(user=self.technician, assay=assay, rows=rows)
        return [row.barcode for row in rows]

    def batch(self, count=16, *, assay=None, prefix="S", method="double", prevalence=0.1, **options):
        assay = assay or self.assay()
        self.register(assay, count, prefix=prefix)
        return batches.make_batch(
            user=self.technician, assay=assay, method=method, prevalence=prevalence, **options
        )

    def plates(self, batch):
        return list(plates_of(batch))

    def specimen(self, barcode):
        return Specimen.objects.filter(barcode=barcode).latest("id")

    def contents(self, well):
        """The barcodes of the specimens in a well."""
        if well.pool_id:
            return set(well.pool.members.values_list("specimen__barcode", flat=True))
        return {well.specimen.barcode} if well.specimen_id else set()

    def true_calls(self, plate, infected=()):
        """What an error-free test shows. `infected` are barcodes, or a dict of them by analyte."""
        names = plate.rules.analyte_names
        infected = infected if isinstance(infected, dict) else {names[0]: infected}
        calls, members = {}, defaultdict(set)
        in_pools = Member.objects.filter(pool__wells__plate=plate)
        for pool_id, barcode in in_pools.values_list("pool", "specimen__barcode"):
            members[pool_id].add(barcode)
        for well in plate.wells.filter(voided_at=None).select_related("specimen"):
            contents = members[well.pool_id] if well.pool_id else self.contents(well)
            for name in names:
                lit = well.kind == Well.Kind.POSITIVE_CONTROL or contents & set(infected.get(name, ()))
                calls[well.position, name] = Call.POSITIVE if lit else Call.NEGATIVE
        return calls

    def enter(self, plate, calls, *, user=None, **options):
        """`calls` by position, or by position and analyte."""
        entries = [
            Entry(key, Call(call)) if isinstance(key, str) else Entry(key[0], Call(call), key[1])
            for key, call in calls.items()
        ]
        return results.enter_calls(user=user or self.technician, plate=plate, entries=entries, **options)

    def run(self, plate, infected=(), *, but=None, **options):
        """Enter the true calls, but with these positions showing something else."""
        calls = {key: (but or {}).get(key[0], call) for key, call in self.true_calls(plate, infected).items()}
        return self.enter(plate, calls, **options)

    def upload(self, text, name="export.csv"):
        return uploads.store(
            user=self.technician, name=name, data=text.encode() if isinstance(text, str) else text
        )

    def import_file(self, plate, text, *, name="export.csv", user=None, **options):
        return import_results(
            user=user or self.technician, plate=plate, upload=self.upload(text, name), **options
        )

    def lay_out(self, *of_batches, **options):
        return retests.lay_out_retests(user=self.technician, batches=of_batches, **options)

    def release(self, batch, **options):
        return release.release_batch(user=self.supervisor, batch=batch, **options)

    def finish(self, batch, infected=()):
        """From a new batch to its release, with error-free tests."""
        for plate in self.plates(batch):
            self.run(plate, infected)
        for plate in self.lay_out(batch):
            self.run(plate, infected)
        self.release(batch)
        batch.refresh_from_db()
        return batch

    def outcomes(self, batch, analyte=None):
        """Outcomes by barcode."""
        stored = batch.outcomes.filter(analyte=analyte or batch.rules.analyte_names[0])
        return dict(stored.values_list("specimen__barcode", "value"))

    def having(self, batch, outcome, analyte=None):
        return {barcode for barcode, value in self.outcomes(batch, analyte).items() if value == outcome}
