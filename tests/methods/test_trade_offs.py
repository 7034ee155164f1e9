import pytest

from labpool.lab.services.planning import trade_offs
from tests.web.pages import text_of

CT_VALUES = [20 + step / 5 for step in range(96)]  # up to 39


@pytest.fixture(autouse=True)
def _few_sizes(monkeypatch):
    monkeypatch.setattr(trade_offs, "SIZES", (4, 16))


def test_the_cheapest_choice_keeps_the_least_sensitivity_for_the_whole_procedure(lab, rest):
    assay = lab.assay(ct_values=CT_VALUES, least_sensitivity=0.89, methods=["double"], clearing="paper")
    limit = rest.get(f"assays/{assay.pk}/sensitivity/")["max_pool_size"]
    picture = rest.get(f"assays/{assay.pk}/trade-offs/?prevalence=0.03&specimens=96")
    own, cheapest, choices = picture["own"], picture["cheapest"], picture["choices"]
    # Its pools keep the limit for one pool test, but each positive has to get through two.
    assert (own["method"], own["pool_size"]) == ("double", limit)
    assert own["found"] < 0.89 <= cheapest["found"]
    assert not [
        c for c in choices if c["within_limits"] and c["found"] >= 0.89 and c["tests"] < cheapest["tests"]
    ]
    assert {c["method"] for c in choices} == {
        "individual",
        "single",
        "double",
        "random",
        "paired",
        "multi",
        "array",
    }
    assert {c["retesting"] for c in choices} == {"alone", "split"}
    of_four = next(c for c in choices if (c["method"], c["pool_size"], c["runs"]) == ("single", 4, 2))
    assert of_four["found"] == pytest.approx(sum(ct + 2 <= 40 for ct in CT_VALUES) / 96, abs=0.02)
    shown = text_of(lab.client().get(f"/assays/{assay.pk}/sensitivity/trade-offs/?prevalence=3&specimens=96"))
    assert "That is less than you accept. Cheapest that keeps 89%" in shown


def test_without_ct_values_the_picture_says_that_it_leaves_dilution_out(lab):
    address = f"/assays/{lab.assay(max_pool_size=4).pk}/sensitivity/trade-offs/?prevalence=%s&specimens=20"
    for prevalence in ("0", "100"):
        assert "leaves out dilution" in text_of(lab.client().get(address % prevalence))
    assert "Give a prevalence" in text_of(lab.client().get(address % "lots"))
