import csv
import io
import json
import zipfile

import pytest

from labpool.cli import offline
from tests.api.rest_client import Rest, suspects
from tests.lab_driver import THREE_ANALYTES
from tests.shared_files import SHARED, needs_shared


def test_a_program_runs_the_whole_lab_day(lab, rest):
    bench, infected = Rest(lab.token(lab.technician)), {"007", "031"}
    rest.patch("lab/", {"name": "Harbour Lab"})
    rest.post("assays/", {"code": "COV", "name": "SARS-CoV-2", "max_pool_size": 32}, expects=201)
    tubes = [{"barcode": f"{n:03d}", "assay": "COV", "rack": "R1", "position": n} for n in range(1, 61)]
    assert bench.post("specimens/", tubes[0], expects=201)["barcode"] == "001"
    assert bench.post("specimens/", tubes[1:], expects=201)["count"] == 59

    batch = bench.post("batches/", {"assay": "COV", "method": "double", "prevalence": 0.03}, expects=201)
    at, [plate] = f"batches/{batch['id']}/", batch["plates"]
    worksheet = bench.table(at + "worksheet.csv")
    assert sorted(row["barcode"] for row in worksheet) == sorted(2 * [tube["barcode"] for tube in tubes])
    assert bench.post(at + "pooled/")["step"] == "results"

    lit = {row["pool"] for row in worksheet if row["barcode"] in infected}
    entered = bench.post(f"plates/{plate}/results/", {"wells": bench.true_wells(plate, lit)})
    assert (entered["run"], entered["status"]) == (1, "passed")
    assert {row["barcode"] for row in bench.table(at + "retests.csv")} == suspects(worksheet, lit)

    [second] = bench.post(at + "retest/")["plates"]
    assert bench.post(at + "retest/") == {"plates": []}
    assert {row["plate"] for row in bench.get(at + "retests.json")} == {second}
    bench.post(f"plates/{second}/results/", {"wells": bench.true_wells(second, infected)})
    assert rest.post(at + "release/") == {"released": 60, "corrected": 0, "signed_off": [], "waiting": 0}

    truth = {tube["barcode"]: "positive" if tube["barcode"] in infected else "negative" for tube in tubes}
    assert {row["barcode"]: row["outcome"] for row in bench.table(at + "results.csv")} == truth
    feed = bench.listed("releases/")
    assert {item["barcode"]: item["outcome"] for item in feed} == truth
    assert {item["lab"] for item in feed} == {"Harbour Lab"}
    [shown] = bench.get("batches/")["results"]
    assert (shown["step"], shown["counts"]["positive"], shown["plates"]) == ("done", 2, [plate, second])
    [specimen] = bench.get("specimens/?assay=cov&barcode=007")["results"]
    [outcome] = specimen["outcomes"]
    assert (outcome["outcome"], outcome["status"]) == ("positive", "released")
    assert outcome["released_at"] == feed[0]["at"]
    assert "Released as positive" in bench.listed(f"specimens/{specimen['id']}/history/")[-1]["what"]


@needs_shared
def test_a_real_rack_scan_and_a_real_export_give_the_retest_list_worked_out_from_the_files(rest):
    export = SHARED / "corpus/design-analysis/qs1-standard-curve.xlsx"
    controls = {"positive_control_wells": ["H12"], "negative_control_wells": ["D1"]}
    assay = {"code": "Q", "name": "Q", "max_pool_size": 32, "analytes": [{"name": "Q", "ct_cutoff": 28}]}
    rest.post("assays/", assay | controls, expects=201)
    scan = (SHARED / "corpus/rack-scans/visionmate-96.tsv").read_bytes()
    rest.upload("specimens/import/", scan, assay="Q", expects=201)
    batch = rest.post("batches/", {"assay": "Q", "method": "double", "prevalence": 0.05}, expects=201)

    entered = rest.upload(f"plates/{batch['plates'][0]}/results/", export.read_bytes())

    [expected] = export.parent.glob(f"{export.stem}*.expected.csv")
    readings = csv.DictReader(io.StringIO(expected.read_text()))
    lit_wells = {row["well"] for row in readings if row["ct"] and float(row["ct"]) <= 28}
    worksheet = rest.table(f"batches/{batch['id']}/worksheet.csv")
    due = suspects(worksheet, {row["pool"] for row in worksheet if row["well"] in lit_wells})
    assert 0 < len(due) < batch["specimens"]
    assert {row["barcode"] for row in rest.table(f"batches/{batch['id']}/retests.csv")} == due
    assert entered["status"] == "passed"
    assert len(entered["warnings"]) >= 2


def test_calls_for_several_analytes_can_leave_the_rest_negative(lab, rest):
    batch = lab.batch(2, assay=lab.assay(analytes=THREE_ANALYTES), method="individual")
    [plate] = lab.plates(batch)
    names = rest.get(f"plates/{plate}/")["analytes"]
    wells = [{"position": "G12", "call": "positive", "analyte": name} for name in names]
    wells += [{"position": "H12", "call": "negative", "analyte": name} for name in names]
    wells.append({"position": "b01", "call": "positive", "analyte": "Flu B"})

    rest.post(f"plates/{plate}/results/", {"wells": wells, "rest_negative": True})

    rows = rest.get(f"batches/{batch.pk}/results.json")
    assert len(rows) == 6
    others = [(row["barcode"], row["analyte"]) for row in rows if row["outcome"] != "negative"]
    assert others == [("S0002", "Flu B")]


def test_files_come_whatever_the_accept_header(lab, rest):
    batch = lab.batch(assay=lab.assay(robot="tecan", instrument="cfx"))
    [plate], at = lab.plates(batch), f"batches/{batch.pk}/"
    lab.run(plate, ["S0003"])
    lab.lay_out(batch)
    starts = {"pdf": b"%PDF", "xlsx": b"PK", "csv": "\ufeffbarcode,".encode(), "json": b'[{"barcode"'}
    routes = {
        f"{at}{name}.{kind}": start
        for name in ("worksheet", "retests", "results")
        for kind, start in starts.items()
    } | {
        f"{at}map.pdf": b"%PDF",
        f"plates/{plate}/map.pdf": b"%PDF",
        f"plates/{plate}/worksheet.pdf": b"%PDF",
        f"specimens/{lab.specimen('S0003').pk}/report.pdf": b"%PDF",
        f"plates/{plate}/setup/": b"Row,Column",
        f"plates/{plate}/worklist/?robot=csv": b"Source Plate Name",
    }
    for route, start in routes.items():
        assert rest.download(route, headers={"Accept": "text/csv"}).content.startswith(start), route
    assert zipfile.is_zipfile(io.BytesIO(rest.download(at + "results.xlsx").content))
    assert rest.download(at + "worklist/").content.count(b"\nA;") + 1 >= 32
    assert len(rest.table(at + "worklist/?robot=csv")) == 32
    assert len(rest.table(at + "worklist/?robot=csv&stage=retest")) == 1


@pytest.mark.parametrize("prevalence", ["0.01112", "1.112%25", "1.112%"])
def test_the_plan_is_the_papers_and_the_commands(rest, capsysbinary, prevalence):
    plan = rest.get(f"plan/?prevalence={prevalence}&specimens=96&max_pool_size=")

    assert plan["optimum"][1] == {"rounds": 2, "pool_size": 23, "tests_per_specimen": 0.145109}
    offline.run("plan", ["--prevalence", "0.01112", "--specimens", "96", "--json"])
    assert plan == json.loads(capsysbinary.readouterr().out)
