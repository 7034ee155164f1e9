"""Moments and days in the lab's time zone."""

from datetime import date, datetime, time

from django.utils import timezone


def local(moment: datetime | None) -> datetime | None:
    return timezone.localtime(moment) if moment else None


def aware(moment: datetime | None) -> datetime | None:
    """One that was given without an offset is the lab's."""
    return timezone.make_aware(moment) if moment and timezone.is_naive(moment) else moment


def midnight(day: date) -> datetime:
    """The start of that day."""
    return timezone.make_aware(datetime.combine(day, time.min))
