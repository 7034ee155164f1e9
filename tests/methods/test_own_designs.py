import pytest

from labpool.formats.designs import read_design
from labpool.formats.errors import BadFile
from labpool.lab.models import Batch
from tests.api.rest_client import faults
from tests.shared_files import SHARED, needs_shared
from tests.web.pages import text_of

POOLS = {1: [1, 2, 3], 2: [3, 4], 3: [1, 4]}
LISTED = "pool,specimen\n1,1\n1,2\n1,3\n2,3\n2,4\n3,1\n3,4\n"


@pytest.mark.parametrize(
    "text",
    [
        LISTED,
        "Specimen;Pool\n1;1\n2;1\n3;1\n3;2\n4;2\n1;3\n4;3\n",
        "1,1,1,0\n0,0,1,1\n1,0,0,1\n",
        "1 1 1 0\n0 0 1 1\n1 0 0 1\n",
        "1.0\t1.0\t1.0\t0.0\n0.0\t0.0\t1.0\t1.0\n1.0\t0.0\t0.0\t1.0\n",
        ",S1,S2,S3,S4\nP1,1,1,1,0\nP2,0,0,1,1\nP3,1,0,0,1\n",
        "pool,1,2,3,4\n1,1,1,1,0\n2,0,0,1,1\n3,1,0,0,1\n",
        "1,2,3,4\n1,1,1,0\n0,0,1,1\n1,0,0,1\n",
    ],
)
def test_a_design_is_read_in_either_form(text):
    assert read_design(text.encode()) == POOLS


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("pool,specimen\n1,1\n1,x\n", "Row 3"),
        ("pool,specimen\n0,1\n", "from 1"),
        ("pool,specimen\n1,1\n1,1\n", "already"),
        ("1,1,2\n0,1,1\n", "Row 1"),
        ("1,l,0\n0,1,1\n", "Row 1"),
        ("1,1,0\n0,1\n", "empty cell"),
        ("1,1,0\n0,1,0\n", "Specimen 3 is in no pool"),
        (",Pool 1,Pool 2\nS1,1,0\nS2,0,1\n", "Turn it"),
        ("specimen,P1,P2\nS1,1,0\nS2,0,1\n", "Turn it"),
        ("barcode\nS1\n", "no design"),
        ("pool,size\n", "no design"),
    ],
)
def test_a_file_that_is_no_design_is_refused_with_its_cause(text, words):
    with pytest.raises(BadFile, match=words):
        read_design(text.encode())


def with_design(lab, rest, specimens, text=LISTED, **assay):
    assay = lab.assay(**assay)
    lab.register(assay, specimens)
    return assay, rest.upload(f"assays/{assay.pk}/designs/", text, name="Ours", expects=201)


def members(rest, batch):
    return [
        [int(barcode[1:]) for barcode in pool["barcodes"]]
        for pool in rest.listed(f"batches/{batch['id']}/pools/")
    ]


@pytest.mark.parametrize(
    ("specimens", "pools"), [(4, [*POOLS.values()]), (6, [*POOLS.values()]), (2, [[1, 2], [1]])]
)
def test_specimens_take_the_designs_numbers_and_those_beyond_it_wait(lab, rest, specimens, pools):
    assay, shown = with_design(lab, rest, specimens)
    assert (shown["specimens"], shown["pools"], shown["pool_size"], shown["keeps_limits"]) == (4, 3, 3, True)
    batch = rest.post("batches/", {"assay": assay.code, "design": " OURS"}, expects=201)
    assert (batch["method"], batch["design"], members(rest, batch)) == ("own", "Ours", pools)
    assert specimens < 4 or batch["expected_tests"] == pytest.approx(shown["expected_tests"])
    assert assay.specimens.waiting().count() == max(specimens - 4, 0)
    done = lab.finish(Batch.objects.get(), {"S0002"})
    assert (done.step, lab.having(done, "positive")) == ("done", {"S0002"})
    assert "Ours" in text_of(lab.client().get(done.get_absolute_url()))
    assert rest.get(f"assays/{assay.pk}/overview/")["usage"]["methods"][0]["method"] == "own"


def test_a_design_that_breaks_the_limits_is_kept_but_not_used(lab, rest):
    assay, shown = with_design(lab, rest, 4, max_pool_size=2)
    assert shown["breaches"] == ["Pool 1 holds 3 specimens, and the limit is 2."]
    assert faults(rest.post("batches/", {"assay": assay.code, "design": "Ours"}, expects=400)) == [
        ("design", None)
    ]
    assert "Ours cannot be used" in text_of(lab.client().get(f"/batches/new/?assay={assay.pk}"))
    assert "Pool 1 holds 3" in text_of(lab.client().get(f"/assays/{assay.pk}/designs/"))


def test_a_name_is_used_once_until_its_design_is_retired(lab, rest):
    assay, shown = with_design(lab, rest, 5)
    route = f"assays/{assay.pk}/designs/"
    rest.upload(route, LISTED, name="ours", expects=409)
    everyone = [f"S000{n}" for n in range(1, 6)]
    for wrong in (
        {"design": "Theirs"},
        {"design": "Ours", "method": "single"},
        {"method": "own"},
        {"design": "Ours", "barcodes": everyone},
    ):
        assert faults(rest.post("batches/", {"assay": assay.code, **wrong}, expects=400)) == [
            ("design", None)
        ]
    rest.send("DELETE", f"{route}{shown['id']}/", expects=204)
    assert rest.listed(route) == []
    rest.upload(route, LISTED, name="ours", expects=201)


def test_the_new_batch_page_offers_it_but_never_recommends_it(lab, rest):
    assay, _ = with_design(lab, rest, 6)
    client, address = lab.client(), f"/batches/new/?assay={assay.pk}"
    shown = client.get(address)
    assert "leaves 2 waiting" in text_of(shown)
    assert shown.context["chosen"] == "single"
    client.post(address, {"method": "design:Ours"})
    assert Batch.objects.get().design.name == "Ours"


@needs_shared
@pytest.mark.parametrize("clearing", ["paper", "reconcile"])
def test_p_bests_real_run(lab, rest, clearing):
    folder = SHARED / "reference"
    design = (folder / "pbest-design.csv").read_text()
    assay, _ = with_design(lab, rest, 384, design, max_pool_size=48, clearing=clearing)
    batch = rest.post("batches/", {"assay": assay.code, "design": "Ours"}, expects=201)
    pools, results = rest.listed(f"batches/{batch['id']}/pools/"), (folder / "pbest-results.csv").read_text()
    lit = [pool["label"] for pool, line in zip(pools, results.split()[1:], strict=True) if line[-1] != ","]
    rest.post(f"plates/{batch['plates'][0]}/results/", {"wells": rest.true_wells(batch["plates"][0], lit)})
    questioned = set(pools[30]["barcodes"]) if clearing == "reconcile" else set()
    assert {row["barcode"] for row in rest.table(f"batches/{batch['id']}/retests.csv")} == {
        "S0072",
        "S0142",
    } | questioned
