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


def test_texts_stay_texts_and_take_their_own_places(lab):
    lab.register(lab.assay(), 3, cohort="1987654321")

    def find(cohort, barcodes):
        return Specimen.objects.filter(cohort=cohort, barcode__in=barcodes).values_list("barcode", flat=True)

    ask = prepared(find)
    assert ask("1987654321", ["S0002", "%s' OR 1=1"]) == ["S0002"]
    assert ask("1987654321", ["x", "S0003"]) == ["S0003"]
    assert ask("S0002", ["1987654321", "S0002"]) == []


def test_a_models_rows_have_every_field_with_what_is_joined_and_added(lab):
    def find(pk):
        return Batch.objects.filter(pk=pk).select_related("assay").annotate(by=F("created_by__username"))

    ask = prepared(find)
    for pk in [lab.batch(3, prefix=prefix).pk for prefix in "ST"]:
        [found], expected = ask(pk), find(pk).get()
        for one, other in ((found, expected), (found._state.fields_cache["assay"], expected.assay)):
            assert vars(one) | {"_state": None} == vars(other) | {"_state": None}


@pytest.mark.parametrize(
    ("build", "given"),
    [
        (lambda pk: Batch.objects.all(), 1),
        (lambda pk: Batch.objects.filter(pk=pk + 1), 1),
        (lambda text: Specimen.objects.with_barcode(text), "S1"),
        (lambda text: Specimen.objects.filter(barcode__startswith=text), "S1"),
    ],
    ids=["unused", "changed", "folded", "made a pattern"],
)
def test_a_query_that_it_would_get_wrong_is_refused(db, build, given):
    with pytest.raises(TypeError, match="cannot be prepared"):
        prepared(build)(given)
