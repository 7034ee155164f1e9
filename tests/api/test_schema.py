"""LABPOOL_TEST_FUZZ_EXAMPLES=200 makes the generated requests a long run, with a fresh seed."""

import os

import pytest
import schemathesis
from django.core import signals
from django.core.management import call_command
from django.core.wsgi import get_wsgi_application
from django.db import close_old_connections, transaction
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode, checks

from labpool.api.common.views import openapi
from labpool.lab.models import Assay, Batch, Plate, Specimen, Upload
from labpool.lab.services.batching import batches
from tests.lab_driver import THREE_ANALYTES

EXAMPLES = int(os.environ.get("LABPOOL_TEST_FUZZ_EXAMPLES", "0"))
CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_schema_conformance",
]
RECORDS = {"assays": Assay, "batches": Batch, "specimens": Specimen, "uploads": Upload}


def test_the_schema_is_valid_and_generated_without_a_warning(tmp_path):
    call_command("spectacular", validate=True, fail_on_warn=True, file=str(tmp_path / "schema.yml"))
    assert "/api/v1/batches/{id}/worksheet.csv" in (tmp_path / "schema.yml").read_text()


def test_the_schema_is_served(rest):
    assert rest.get("schema/")["paths"].keys() == openapi()["paths"].keys()


@pytest.fixture
def busy_lab(lab):
    """Batches at every step."""
    assay = lab.assay(robot="tecan", instrument="cfx")
    lab.finish(lab.batch(9, assay=assay), ["S0001"])
    withdrawn = lab.finish(lab.batch(2, assay=assay, prefix="W", method="individual"))
    lab.enter(lab.plates(withdrawn)[0], {"A1": "positive"}, user=lab.supervisor, reason="Misread")
    [plate] = lab.plates(lab.batch(2, assay=assay, prefix="F", method="individual"))
    lab.import_file(plate, "Well,Target,Ct\nA1,N1,20\nG12,N1,25\nH12,N1,Undetermined\n")
    batches.cancel_batch(
        user=lab.technician, batch=lab.batch(4, assay=assay, prefix="C"), reason="Wrong rack"
    )
    lab.run(lab.plates(lab.batch(9, assay=lab.assay(analytes=THREE_ANALYTES)))[0], {"Flu B": ["S0002"]})
    lab.batch(9, assay=assay, prefix="P")
    lab.register(assay, 9, prefix="N")
    return lab


@pytest.fixture
def application():
    """As Django's own test client does, keep the connection that holds the test's transaction."""
    ends = (signals.request_started, signals.request_finished)
    for signal in ends:
        signal.disconnect(close_old_connections)
    yield get_wsgi_application()
    for signal in ends:
        signal.connect(close_old_connections)


def _real_names(path):
    """Random ids and codes would only ever be refused as unknown."""
    barcodes = st.sampled_from(list(Plate.objects.order_by("pk").values_list("barcode", flat=True)))
    names = {"assay": st.sampled_from(["A1", "A2"])} | ({"barcode": barcodes} if "{barcode}" in path else {})
    if model := RECORDS.get(path.split("/")[3]):
        names["id"] = st.sampled_from(list(model.objects.order_by("pk").values_list("pk", flat=True)))
    return st.fixed_dictionaries(names)


def _fuzz(operation, token):
    has_input = bool(operation.body or operation.query)
    examples = (EXAMPLES or 3) if has_input else min(EXAMPLES or 2, 8)
    # Requests that break the schema are slow to generate, and test_refusals has a table of them.
    modes = list(GenerationMode) if EXAMPLES and has_input else [GenerationMode.POSITIVE]
    cases = st.one_of([operation.as_strategy(generation_mode=mode) for mode in modes])
    chosen = checks.CHECKS.get_by_names(CHECKS)

    @settings(
        max_examples=examples,
        derandomize=not EXAMPLES,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(cases, _real_names(operation.path))
    def answers_as_promised(case, names):
        for part in (case.path_parameters, case.query, case.body):
            if isinstance(part, dict):
                part.update({name: value for name, value in names.items() if name in part})
        with transaction.atomic():
            case.call_and_validate(headers={"Authorization": f"Token {token}"}, checks=chosen)
            transaction.set_rollback(True)

    answers_as_promised()


def test_generated_requests_get_no_500_and_no_answer_outside_the_schema(busy_lab, application, subtests):
    checks.load_all_checks()
    token = busy_lab.token(busy_lab.admin)
    schema = schemathesis.openapi.from_wsgi(
        "/api/v1/schema/", application, headers={"Authorization": f"Token {token}"}
    )
    schema.config.generation.update(with_security_parameters=False)
    for result in schema.get_all_operations():
        with subtests.test(result.ok().label):
            _fuzz(result.ok(), token)
