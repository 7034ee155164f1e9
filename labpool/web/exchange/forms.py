from collections.abc import Iterable, Mapping
from typing import Any

from django import forms

from labpool.lab.models import Assay, Delivery, Destination, Order, Sender
from labpool.lab.services.exchange import partners
from labpool.web.common.forms import EditForm, scan_input


def _text(label: str, help_text: str = "", most: int = 100, *, required: bool = False) -> forms.CharField:
    return forms.CharField(label=label, help_text=help_text, max_length=most, required=required)


class SettingsForm(forms.Form):
    overdue_hours = forms.IntegerField(label="An order is overdue after (hours)", min_value=1, max_value=8760)
    keep_days = forms.IntegerField(
        label="Keep messages for (days)",
        help_text="Then their text is deleted, as are uploads that nobody confirmed. Results stay.",
        min_value=1,
        max_value=3650,
    )


class SenderForm(EditForm):
    application = _text("Its name in MSH-3", "Exactly as its messages give it.", required=True)
    tests = forms.CharField(
        required=False,
        max_length=100_000,
        widget=forms.Textarea({"rows": 4, "class": "code", "spellcheck": "false"}),
    )
    barcode_field = _text("Field with the barcode", "Such as OBR-20. Leave it empty for SAC-3 or SPM-2.", 12)
    submitter = _text("Submitter", "Leave it empty to take the facility that each order names.")
    two_step_acks = forms.BooleanField(
        label="It expects an order response (ORL) after each acknowledgement", required=False
    )
    is_active = forms.BooleanField(label="Take its messages", required=False, initial=True)

    def __init__(self, data: Any, sender: Sender | None = None, **options: Any) -> None:
        super().__init__(data, prefix="sender", **options)
        codes = list(Assay.objects.filter(is_active=True).values_list("code", flat=True))
        self.fields["tests"].help_text = (
            f"A line for each, as in 94500-6 = {codes[0] if codes else 'COVID'}. Put nothing after the = for "
            f"a test that labpool is to pass over. An analyser needs none. "
            f"Your assays: {', '.join(codes) or 'none'}."
        )
        if sender:
            lines = (f"{test} = {code or ''}" for test, code in partners.assay_codes(sender).items())
            self.initial = {name: getattr(sender, name) for name in self.fields} | {"tests": "\n".join(lines)}
            self.guard(self.initial)
        else:
            del self.fields["is_active"]

    def clean_tests(self) -> dict[str, str]:
        tests: dict[str, str] = {}
        for number, line in enumerate(self.cleaned_data["tests"].splitlines(), 1):
            test, sign, code = (part.strip() for part in line.rpartition("="))
            if line.strip() and not (sign and test):
                raise forms.ValidationError(
                    f"Line {number} needs the test's code, then =, then an assay's code."
                )
            if test and tests.setdefault(test, code) != code:
                raise forms.ValidationError(f"Line {number} gives {test} a second time.")
        return tests


class DestinationForm(EditForm):
    WAYS = {
        "mllp hl7": "HL7 over MLLP",
        "folder hl7": "HL7 files in a folder",
        "folder fhir": "FHIR files in a folder",
        "webhook fhir": "FHIR to a signed webhook",
    }

    name = _text("Name", required=True)
    way = forms.ChoiceField(label="How", choices=WAYS)
    address = _text(
        "Address",
        "lis.example.org:2575, a folder on the server such as /srv/results, or https://lis.example.org/results.",
        1000,
        required=True,
    )
    application = _text("Receiving application", "For MSH-5, if the receiver needs it.")
    facility = _text("Receiving facility", "For MSH-6.")
    is_paused = forms.BooleanField(label="Paused: results wait until this is cleared", required=False)
    new_secret = forms.BooleanField(label="Replace the secret", required=False)

    def __init__(self, data: Any, destination: Destination | None = None) -> None:
        super().__init__(data, prefix="destination")
        if destination is None or not destination.secret:
            del self.fields["new_secret"]
        if destination is None:
            del self.fields["is_paused"]
            return
        self.initial = {name: getattr(destination, name, None) for name in self.fields}
        self.initial["way"] = f"{destination.kind} {destination.format}"
        ways = {way: words for way, words in self.WAYS.items() if way.endswith(destination.format)}
        self.fields["way"] = forms.ChoiceField(label="How", choices=ways)
        self.guard(self.initial)

    def values(self) -> dict[str, Any]:
        values = dict(self.cleaned_data)
        values["kind"], values["format"] = values.pop("way").split()
        return values


class MessageFileForm(forms.Form):
    file = forms.FileField(label="A file of orders, or of an analyser's results (HL7 or ASTM)")


def _any_of(choices: Iterable[tuple[str, Any]]) -> forms.ChoiceField:
    widget = forms.Select({"data-submit": True})
    return forms.ChoiceField(choices=[("", "Any"), *choices], required=False, widget=widget)


class OrderSearchForm(forms.Form):
    q = forms.CharField(label="Barcode or order number", required=False, max_length=100, widget=scan_input())
    state = _any_of([("overdue", "Overdue or in doubt"), *Order.State.choices])


class DeliverySearchForm(forms.Form):
    q = forms.CharField(label="Barcode", required=False, max_length=100, widget=scan_input())
    state = _any_of([("open", "Not yet delivered"), *Delivery.State.choices])


class AnalyserTestForm(forms.Form):
    IGNORE = "-"

    def __init__(self, data: Any, targets: Iterable[str], assay: Assay, known: Mapping[str, str]) -> None:
        super().__init__(data)
        self.targets = {f"target{number}": target for number, target in enumerate(targets)}
        names = assay.rules.analyte_names
        self.analytes = {str(number): name for number, name in enumerate(names)} | {self.IGNORE: ""}
        choices = [
            ("", "Choose"),
            *((key, name or "Nothing: ignore it") for key, name in self.analytes.items()),
        ]
        keys = {name: key for key, name in self.analytes.items()}
        for field, target in self.targets.items():
            initial = keys.get(known[target]) if target in known else None
            self.fields[field] = forms.ChoiceField(
                label=f"{target} stands for", choices=choices, initial=initial
            )

    def values(self) -> dict[str, str]:
        return {target: self.analytes[self.cleaned_data[field]] for field, target in self.targets.items()}
