"""The lab's name and paper."""

from django import forms

from labpool.lab.models import Lab


class LabForm(forms.ModelForm[Lab]):
    class Meta:
        model = Lab
        fields = ["name", "paper"]
        labels = {"paper": "Paper for printouts"}
