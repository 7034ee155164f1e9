"""An analyser that sends results, and the technician who confirms them."""

from django.utils import timezone

from labpool import clock
from labpool.lab.services.exchange import confirming, matching, receiving, sample_results
from tests.formats.messages.messages import cobas_said


def now():
    return f"{timezone.localtime(clock.now()):%Y%m%d%H%M%S}"


def upload(lab, *messages):
    receipts = receiving.receive_file(user=lab.technician, name="run.txt", data=b"".join(messages))
    assert not any(receipt.fault for receipt in receipts)


def said(lab, **words):
    upload(lab, *(cobas_said(sample, word, now()) for sample, word in words.items()))


def inbox():
    return matching.matches(list(sample_results.waiting()))


def confirm(lab, matches=None, **options):
    ids = [match.result.pk for match in matches or inbox()]
    return confirming.confirm(**{"user": lab.technician, "ids": ids, "controls_passed": True} | options)


def control(lab, word="Invalid", name="C1"):
    upload(lab, cobas_said(name, word, now(), role="Q"))
