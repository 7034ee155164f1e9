from itertools import product

import pytest
from django.db.models import F, Q

from labpool.lab.models import Batch, Specimen
from labpool.lab.services.common.prepared import prepared


def either(batch_id, ids, others):
    found = Specimen.objects.filter(Q(pk__in=ids, batch=batch_id) | Q(pk__in=others, batch__gte=batch_id))
    return found.order_by("-id").values_list("id", "registered_at", "urgent", "extra", "batch__counts")


def test_it_answers_as_the_query_itself_does_whatever_ids_it_was_first_given(lab):
    batches, ask = [lab.batch(3, prefix=prefix).pk for prefix in "ST"], prepared(either)
    ids = list(Specimen.objects.values_list("id", flat=True))
    choices = [[], ids[:1], ids[-1:], set(ids[2:4]), ids[::-1], ids[:1] * 2]
    for given in product(batches, choices, choices):
        assert ask(*given) == list(either(*given))
    assert len(ask(batches[0], [], ids)) == 6


def test_a_models_rows_have_every_field(lab):
    batch = Batch.objects.get(pk=lab.batch(3).pk)
    [found] = prepared(lambda pk: Batch.objects.filter(pk=pk))(batch.pk)
    assert vars(found) | {"_state": None} == vars(batch) | {"_state": None}


@pytest.mark.parametrize(
    "build",
    [
        lambda pk: Batch.objects.all(),
        lambda pk: Batch.objects.filter(pk=pk + 1),
        lambda pk: Batch.objects.filter(pk=pk).select_related("assay"),
        lambda pk: Batch.objects.filter(pk=pk).annotate(name=F("assay__name")),
    ],
    ids=["unused", "changed", "joined", "annotated"],
)
def test_a_query_that_it_would_get_wrong_is_refused(db, build):
    with pytest.raises(TypeError, match="cannot be prepared"):
        prepared(build)(1)
