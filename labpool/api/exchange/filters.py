from django.db.models import QuerySet
from rest_framework import serializers

from labpool.api.common.fields import Id, optional_flag
from labpool.api.common.filters import Filter, Filters, assay_filter, text_filter
from labpool.lab.models import Delivery, Message, Order
from labpool.lab.models.specimen import barcode_key, search_key
from labpool.lab.services.exchange import orders


class OrderFilters(Filters):
    barcode = Filter(serializers.CharField(), method="_barcode")
    state = Filter(serializers.ChoiceField(Order.State.values))
    number = text_filter(help_text="The placer's.")
    assay = assay_filter()
    specimen = Filter(Id())
    overdue = Filter(optional_flag("Overdue, or unable to join a tube with its barcode."), method="_overdue")

    def _barcode(self, rows: QuerySet[Order], name: str, value: str) -> QuerySet[Order]:
        return rows.filter(barcode_key=barcode_key(value))

    def _overdue(self, rows: QuerySet[Order], name: str, value: bool) -> QuerySet[Order]:
        overdue = orders.needing_attention()
        return rows.filter(pk__in=overdue) if value else rows.exclude(pk__in=overdue)


class MessageFilters(Filters):
    state = Filter(serializers.ChoiceField(Message.State.values))
    control_id = text_filter(help_text="Its MSH-10.")


class DeliveryFilters(Filters):
    state = Filter(serializers.ChoiceField(Delivery.State.values))
    destination = Filter(Id())
    specimen = Filter(Id())
    barcode = Filter(serializers.CharField(), method="_barcode")

    def _barcode(self, rows: QuerySet[Delivery], name: str, value: str) -> QuerySet[Delivery]:
        return rows.filter(specimen__search_key=search_key(value), specimen__barcode_key=barcode_key(value))
