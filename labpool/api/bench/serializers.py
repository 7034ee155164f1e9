from rest_framework import serializers

from labpool.api.common.errors import RefusalSerializer
from labpool.api.common.fields import Barcode
from labpool.api.common.serializers import AnySerializer, StrictSerializer
from labpool.lab.services.bench import guide
from labpool.lab.services.bench.guide_warnings import Fault


class BenchWellSerializer(AnySerializer):
    position = serializers.CharField()
    label = serializers.CharField()  # type: ignore[assignment]
    volume_ul = serializers.FloatField(source="aliquot_volume")


class TubeSerializer(AnySerializer):
    barcode = serializers.CharField(source="specimen.barcode")
    rack = serializers.CharField(source="specimen.rack")
    position = serializers.CharField(source="specimen.position")
    wells = BenchWellSerializer(many=True)


class PlateToFillSerializer(AnySerializer):
    barcode = serializers.CharField()
    assay = serializers.CharField(source="assay.code")


class OtherPlateSerializer(AnySerializer):
    barcode = serializers.CharField()
    missing = serializers.IntegerField(help_text="Tubes of this work that are still to go onto it.")


class GuideSerializer(AnySerializer):
    plate = serializers.CharField()
    shut = serializers.CharField(help_text="Why nothing more can go onto it. Empty while it is open.")
    tubes = serializers.IntegerField()
    done = serializers.IntegerField()
    next = TubeSerializer(allow_null=True, help_text="The first missing tube after this account's last.")
    controls = BenchWellSerializer(many=True)
    other_plates = OtherPlateSerializer(many=True)


class EndingSerializer(GuideSerializer):
    missing = TubeSerializer(many=True, help_text="In rack order.")


class TubeBarcodeSerializer(StrictSerializer):
    barcode = Barcode(trim_whitespace=False)


class ScanInputSerializer(TubeBarcodeSerializer):
    key = serializers.RegexField(
        f"^{guide.KEY_PATTERN}$", default="", help_text="New for each scan. It makes sending it again safe."
    )


class ScanSerializer(AnySerializer):
    result = serializers.ChoiceField([result.value for result in guide.Result])
    tube = TubeSerializer(allow_null=True, help_text="With the wells to pipette into.")
    notes = serializers.ListField(child=serializers.CharField())
    guide = GuideSerializer()


class WrongScanSerializer(RefusalSerializer):
    fault = serializers.ChoiceField([fault.value for fault in Fault])


class TransferRecordSerializer(AnySerializer):
    barcode = serializers.CharField()
    rack = serializers.CharField()
    position = serializers.CharField()
    pool = serializers.CharField()
    well = serializers.CharField()
    volume_ul = serializers.FloatField()
    made_at = serializers.DateTimeField(allow_null=True)
    made_by = serializers.CharField(allow_null=True)
