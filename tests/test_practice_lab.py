from labpool.accounts.models import User
from labpool.lab import practice
from labpool.lab.models import Assay, Batch, Specimen, Tally
from labpool.lab.services.deriving.outcomes import refresh
from labpool.lab.services.quality import studies
from labpool.lab.services.quality.control_charts import ControlCharts


def test_the_practice_lab_has_a_batch_at_every_step_and_a_history(db, monkeypatch):
    monkeypatch.setattr(practice, "DAYS_OF_HISTORY", 3)
    practice.fill()
    assert set(Batch.objects.values_list("step", flat=True)) == set(Batch.Step.values) - {"cancelled"}
    assert [user.check_password(practice.PASSWORD) for user in User.objects.all()] == [True] * 4
    assert Specimen.objects.waiting().exists()
    assert Tally.objects.values("day").distinct().count() >= 3
    assert all(
        not batch.attention and refresh(batch, batch.created_by) == [] for batch in Batch.objects.all()
    )
    screen = Assay.objects.get(code="COVID")
    [study] = studies.standing_of(screen).studies
    assert (study.approved_size, [size.verdict for size in studies.results_of(study)]) == (
        32,
        ["supported"] * 2,
    )
    assert {chart.target for chart in ControlCharts(screen).charts(lot="PC-2207")} == {"N1", "N2", "RNase P"}
