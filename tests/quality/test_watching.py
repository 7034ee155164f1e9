import pytest

from labpool.lab.services.planning.overview import overview
from labpool.lab.services.planning.watching import PooledAgainstAlone
from tests.web.pages import text_of


@pytest.mark.parametrize(
    ("pooled", "alone", "is_enough", "warns"),
    [
        ((10_000, 840), (10_000, 1000), True, True),
        ((10_000, 851), (10_000, 1000), True, False),
        ((400, 4), (100, 10), True, True),
        ((1000, 70), (100, 10), False, False),  # 0.7, but one chance in seven
        ((1000, 0), (100, 4), False, False),
        ((19, 0), (100, 50), False, False),
        ((1000, 10), (0, 0), False, False),
    ],
)
def test_it_warns_of_a_shortfall_that_chance_does_not_explain(pooled, alone, is_enough, warns):
    compared = PooledAgainstAlone(10, *pooled, *alone)
    assert (compared.is_enough, bool(compared.warning)) == (is_enough, warns)


def test_urgent_specimens_count_as_tested_alone_and_retests_do_not(lab, rest):
    assay = lab.assay()
    lab.register(assay, 4, prefix="U", urgent=True)
    lab.finish(lab.batch(64, assay=assay), ["U0001", "S0001"])
    assert overview(assay).comparison == PooledAgainstAlone(30, 64, 1, 4, 1)
    alone = lab.batch(20, assay=assay, prefix="I", method="individual")
    lab.finish(alone, [f"I000{n}" for n in range(1, 7)])
    said = "1.6% of 64 against 29.2% of 24 in the last 10 days"
    assert said in text_of(lab.client().get(assay.get_absolute_url()))
    assert said in rest.get(f"assays/{assay.pk}/overview/")["comparison"]["warning"]


def rates(assay):
    [week] = overview(assay).pool_rates
    return week.pools, week.unexplained, week.discordant, week.invalid


@pytest.mark.parametrize(("is_found", "at_last"), [(True, (1, 0)), (False, (0, 1))])
def test_a_pool_stays_counted_as_unexplained_unless_it_ends_discordant(lab, is_found, at_last):
    batch = lab.batch(16)
    [plate] = lab.plates(batch)
    lit = plate.wells.get(position="A1")
    lab.run(plate, but={"A1": "positive", "B1": "invalid"})
    assert rates(batch.assay) == (batch.pool_count, 1, 0, 1)
    lab.run(lab.lay_out(batch)[0], sorted(lab.contents(lit))[:is_found])
    assert rates(batch.assay) == (batch.pool_count, *at_last, 1)


def test_a_pool_that_its_suspect_explains_is_not_counted(lab):
    batch = lab.finish(lab.batch(16), ["S0001"])
    assert rates(batch.assay) == (batch.pool_count, 0, 0, 0)
