"""A lab with one of everything, and every address that it answers at."""

import re
from functools import cached_property
from urllib.parse import urlencode

from django.urls import URLResolver, get_resolver

from labpool.accounts.models import AuditEntry
from labpool.formats.records import SpecimenRow
from labpool.lab.models import Layout, RunSupply, TargetMapping
from labpool.lab.services.background import jobs
from labpool.lab.services.batching import batches
from labpool.lab.services.files import uploads
from labpool.lab.services.inbox import inbox
from labpool.lab.services.intake import registration
from labpool.lab.services.planning import designs
from labpool.lab.services.setup import laboratory
from tests.exchange import one_of_each
from tests.quality import studies

_PARAMETER = re.compile(r"<\w+:(\w+)>|\(\?P<(\w+)>[^)]*\)")


def routes(resolver=None, prefix=""):
    """The view of each, by the route with `{name}` for its parameters."""
    found = {}
    for entry in (resolver or get_resolver()).url_patterns:
        route = _PARAMETER.sub(lambda match: "{" + (match[1] or match[2]) + "}", str(entry.pattern))
        route = prefix + route.strip("^$").replace("\\", "")
        found |= routes(entry, route) if isinstance(entry, URLResolver) else {route: entry.callback}
    return found


class FullLab:
    """`text` goes wherever a user can type: barcodes, names, reasons, files."""

    def __init__(self, lab, text="plain"):
        laboratory.describe_lab(user=lab.admin, name=text, paper="a4")
        self.assay = lab.assay(name=text, robot="tecan", instrument="cfx", ct_values=[20.0, 30.0, 38.0])
        self.batch = self._batch(lab, text, "a")
        [self.run_plate] = lab.plates(self.batch)
        calls = lab.true_calls(self.run_plate, {f"{text}a1"})
        rows = [
            f"{at},N1,{25 if call == 'positive' else 'Undetermined'}\n" for (at, _), call in calls.items()
        ]
        self.export = "Well,Target,Cq\n" + "".join(rows)
        lab.import_file(
            self.run_plate,
            self.export,
            name=f"{text}.csv",
            targets={"N1": text},
            instrument=text,
            lots=[text],
        )
        lab.release(self.batch)
        lab.lay_out(self.batch)
        clear = [at for (at, _), call in calls.items() if call == "negative" and at != "H12"]
        lab.enter(self.run_plate, {clear[0]: "positive"}, reason=text, user=lab.supervisor)

        self.new_batch = self._batch(lab, text, "b")
        [self.plate] = lab.plates(self.new_batch)
        self._register(lab, text, "w")
        self.specimen = lab.specimen(f"{text}a1")
        self.results_file = lab.upload(self.export.replace("25", "26"), f"{text} again.csv")
        self.manifest = lab.upload(f"barcode\tcohort\n{text}m1\t{text}\n", f"{text}.tsv")
        uploads.remember_layout(
            user=lab.admin, kind=Layout.Kind.RESULTS, signature="s", columns={"well": text}
        )
        self.inbox_item = inbox.receive(name=f"{text}.txt", stamp="1", data=b"Well,Ct\nA1,20\n")
        self.job = jobs.batch_document(user=lab.technician, batch=self.batch, name="results", extension="csv")
        self._describe_a_tube(lab, text)
        self.account = lab.viewer
        self.exchange = one_of_each.add_to(lab, self.assay, self.new_batch.pools.first(), text)
        self.design = designs.add_design(user=lab.admin, assay=self.assay, name=text, data=b"1,1,0\n0,1,1\n")
        cts = {f"{text}{n}": 20 + n for n in range(3)}
        self.study, _ = studies.laid_out(lab, self.assay, cts, sizes=[4], description=text)
        study_plate = self.study.plates.get()
        studies.read(lab, study_plate, studies.export(study_plate, cts), name=f"{text}.csv")

    def _describe_a_tube(self, lab, text):
        cell = text.replace('"', '""')
        manifest = "barcode,rack,position,MRN,Surname,Submitter,Sample type\n" + ",".join(
            [f'"{cell}"', f'"{cell}"', "A1", *[f'"{cell}"'] * 4]
        )
        done = registration.import_specimens(
            user=lab.technician, assay=self.assay, upload=lab.upload(manifest, f"{text} sent.csv")
        )
        self.described = done.manifest.specimens.get()

    def _register(self, lab, text, rack):
        rows = [
            SpecimenRow(f"{text}{rack}{n}", n, f"R{rack}", str(n), text, text, extra={text: text})
            for n in range(1, 17)
        ]
        registration.register(user=lab.technician, assay=self.assay, rows=rows)

    def _batch(self, lab, text, rack):
        self._register(lab, text, rack)
        return batches.make_batch(user=lab.technician, assay=self.assay, method="double", prevalence=0.05)

    @cached_property
    def _records(self):
        """One for each section of the addresses."""
        return {
            "assays": self.assay,
            "targets": TargetMapping.objects.get(),
            "pools": self.batch.pools.first(),
            "lots": RunSupply.objects.first(),
            "specimens": self.specimen,
            "batches": self.batch,
            "uploads": self.results_file,
            "layouts": Layout.objects.get(),
            "validations": self.study,
            "racks": self.described.tube.placements.get().rack,
            "subjects": self.described.subject,
            "manifests": self.described.manifest,
            **self.exchange,
            "jobs": self.job,
            "inbox": self.inbox_item,
            "accounts": self.account,
            "audit": AuditEntry.objects.get(action="calls corrected"),
        }

    def address(self, route):
        section = route.removeprefix("api/v1/").split("/")[0]
        own = self._records.get("targets" if "assays/targets/" in route else section)
        values = dict.fromkeys(["pk", "id", "job_id", "item_id"], own and own.pk) | {
            "assay_id": self.assay.pk,
            "upload_id": (self.manifest if section == "register" else self.results_file).pk,
            "barcode": (self.run_plate if "/runs/{" in route else self.plate).barcode,
            "number": 1,
            "label": self._records["pools"].label,
            "target": self._records["targets"].pk,
            "design": self.design.pk,
            "position": "A1",
            "name": "Ra" if section == "racks" else "results",
            "extension": "csv",
            "key": "used",
        }
        return "/" + route.format(**values) + self._query(route)

    def _query(self, route):
        return {
            "labels/": f"?batch={self.batch.pk}",
            "api/v1/labels/": f"?batch={self.batch.pk}",
            "search/": "?q=none",
            "trace/": "?" + urlencode({"lot": self._records["lots"].name}),
            "api/v1/assays/{id}/trade-offs/": "?specimens=1",
            "api/v1/plan/": "?prevalence=0.01",
            "api/v1/batches/proposal/": f"?assay={self.assay.code}",
        }.get(route, "")
