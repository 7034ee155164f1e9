"""The lab's name and paper."""

from django import forms

from labpool.lab.models import Lab


class LabForm(forms.ModelForm[Lab]):
    class Meta:
        model = Lab
        fields = ["name", "address", "paper"]
        widgets = {"address": forms.Textarea(attrs={"rows": 3})}
        labels = {"paper": "Paper for printouts"}
