from rest_framework.serializers import ChoiceField

from labpool.api.common.filters import Filter, Filters, assay_filter, text_filter
from labpool.lab.models import Batch


class BatchFilters(Filters):
    assay = assay_filter()
    step = Filter(ChoiceField(Batch.Step.values))
    cohort = text_filter()
