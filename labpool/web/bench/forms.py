from typing import Any

from django import forms

from labpool.web.common.forms import scan_input


class PlateForm(forms.Form):
    barcode = forms.CharField(label="Scan the plate", widget=scan_input(autofocus=True))

    def __init__(self, data: Any) -> None:
        super().__init__(data)
        self.fields["barcode"].widget.attrs["class"] += " scan"
