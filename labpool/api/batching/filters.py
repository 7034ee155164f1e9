from rest_framework import serializers

from labpool.api.common.filters import Filters, assay_filter
from labpool.lab.models import Batch


class BatchFilters(Filters):
    assay = assay_filter()
    step = serializers.ChoiceField(Batch.Step.values, required=False)
    cohort = serializers.CharField(required=False)
