from labpool.lab import practice
from labpool.lab.models import Batch, Specimen, Tally
from labpool.lab.services.deriving.outcomes import refresh


def test_the_practice_lab_has_a_batch_at_every_step_and_a_history(db, monkeypatch):
    monkeypatch.setattr(practice, "DAYS_OF_HISTORY", 3)
    practice.fill()
    assert set(Batch.objects.values_list("step", flat=True)) == set(Batch.Step.values) - {"cancelled"}
    assert Specimen.objects.waiting().exists()
    assert Tally.objects.values("day").distinct().count() >= 3
    assert all(
        not batch.attention and refresh(batch, batch.created_by) == [] for batch in Batch.objects.all()
    )
