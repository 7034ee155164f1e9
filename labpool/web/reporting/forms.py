from datetime import date, timedelta
from typing import Any

from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db.models import QuerySet
from django.utils import timezone

from labpool import clock
from labpool.accounts.models import AuditEntry, User
from labpool.lab.models import Assay, Submitter
from labpool.lab.services.reporting import audit_search, labels
from labpool.lab.services.reporting.labels import LABELS_A_FILE, Kind
from labpool.lab.services.reporting.period_report import DATES
from labpool.web.common.forms import scan_input


def _day(label: str, *, required: bool = False) -> forms.DateField:
    span = [MinValueValidator(date(2000, 1, 1)), MaxValueValidator(date(2999, 12, 31))]
    widget = forms.DateInput(attrs={"type": "date"})
    return forms.DateField(label=label, required=required, validators=span, widget=widget)


class AuditFilterForm(forms.Form):
    subject = forms.CharField(
        label="Barcode, batch or assay", required=False, max_length=200, widget=scan_input()
    )
    who = forms.TypedChoiceField(coerce=int, empty_value=None, required=False)
    action = forms.ChoiceField(required=False)
    since = _day("From")
    until = _day("To")
    subject_type = forms.CharField(required=False, max_length=24, widget=forms.HiddenInput)
    subject_id = forms.IntegerField(required=False, min_value=0, max_value=10**15, widget=forms.HiddenInput)

    def __init__(self, data: Any) -> None:
        super().__init__(data)
        fields: dict[str, Any] = self.fields
        fields["who"].choices = [
            ("", "Anyone"),
            *User.objects.values_list("id", "username"),
            (0, "No account: a command, or the watched folder"),
        ]
        # An action that has not happened yet finds nothing; it is no mistake.
        actions = sorted({*audit_search.actions(), data.get("action", "")} - {""})
        fields["action"].choices = [("", "Anything"), *((name, name) for name in actions)]

    def clean(self) -> None:
        since, until = self.cleaned_data.get("since"), self.cleaned_data.get("until")
        if since and until and until < since:
            self.add_error("until", "This is before the first day.")
        if bool(self.data.get("subject_type")) != bool(self.data.get("subject_id")):
            self.add_error("subject_id", "A subject needs both its type and its id.")

    def entries(self) -> QuerySet[AuditEntry]:
        if not self.is_valid():
            return AuditEntry.objects.none()
        return audit_search.entries(audit_search.Search(**self.cleaned_data))


class PeriodForm(forms.Form):
    submitter = forms.ChoiceField(required=False)
    cohort = forms.CharField(required=False, max_length=100)
    since = _day("From", required=True)
    until = _day("To", required=True)
    dated = forms.ChoiceField(
        label="Which date counts", choices=[(name, name.capitalize()) for name in DATES]
    )
    assay = forms.ModelChoiceField(Assay.objects.all(), required=False, empty_label="All assays")

    def __init__(self, data: Any, initial: dict[str, Any]) -> None:
        today = timezone.localdate(clock.now())
        super().__init__(data, initial={"since": today - timedelta(days=6), "until": today} | initial)
        fields: dict[str, Any] = self.fields
        fields["submitter"].choices = [
            ("", "Any"),
            *((item.name, item.name) for item in Submitter.objects.all()),
        ]


KIND_NAMES = {Kind.SPECIMENS: "Specimens", Kind.POOLS: "Pool tubes", Kind.PLATES: "Plates"}


class LabelForm(forms.Form):
    kind = forms.ChoiceField(label="Labels for", widget=forms.RadioSelect)
    part = forms.TypedChoiceField(coerce=int, required=False, empty_value=None)
    stock = forms.ChoiceField(label="Print on")
    symbology = forms.ChoiceField(
        label="Barcode",
        choices=list(labels.SYMBOLOGIES.items()),
        widget=forms.RadioSelect,
        help_text="Any scanner reads Code 128. Data Matrix fits small labels, but needs a 2D scanner.",
    )
    skip = forms.IntegerField(
        label="Places already used on the first sheet",
        min_value=0,
        required=False,
        widget=forms.NumberInput(attrs={"class": "short"}),
        help_text="Print at actual size, not “fit to page”.",
    )
    dpi = forms.TypedChoiceField(
        label="The printer's resolution",
        choices=[(dpi, f"{dpi} dpi") for dpi in labels.RESOLUTIONS],
        coerce=int,
        required=False,
    )

    def __init__(self, data: Any, counts: dict[Kind, int], initial: dict[str, str]) -> None:
        super().__init__(data, initial=initial)
        sheets, rolls = labels.stocks()
        self._offer("stock", [("Sheets (PDF)", [*sheets.items()]), ("Zebra rolls (ZPL)", [*rolls.items()])])
        self._offer("kind", [(kind, f"{KIND_NAMES[kind]} ({count:,})") for kind, count in counts.items()])
        most = max(counts.values())
        starts = enumerate(range(0, most, LABELS_A_FILE), 1)
        self._offer(
            "part", [(n, f"Labels {at + 1:,} to {min(at + LABELS_A_FILE, most):,}") for n, at in starts]
        )
        if most <= LABELS_A_FILE:
            del self.fields["part"]

    def _offer(self, name: str, choices: Any) -> None:
        field = self.fields[name]
        assert isinstance(field, forms.ChoiceField)
        field.choices = choices
