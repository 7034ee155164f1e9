"""What a run's files measured in its controls: kept for the charts, and to say why a control failed."""

from collections.abc import Iterable, Mapping

from labpool.lab import controls
from labpool.lab.calling import CallKey, ControlCheck, check_controls, faults_of_control
from labpool.lab.models import ControlValue, Run, Well, WellReading
from labpool.lab.rules import Rules
from labpool.lab.run_readings import latest_by_well
from labpool.lab.services.common import readings
from labpool.lab.targets import scheme_for
from labpool.pooling.decoding import Call


class ControlReadings:
    def __init__(self, run: Run, wells: Iterable[Well], rules: Rules) -> None:
        stored = readings.by_run(WellReading.objects.filter(source__run=run)).get(run.pk, [])
        latest = latest_by_well(stored)
        everything = [reading for found in latest.values() for reading in found]
        remembered = readings.remembered_meanings(run.assay_id) if stored else {}
        self.run, self.rules, self.has_file = run, rules, bool(stored)
        self.scheme = scheme_for(rules, remembered, everything)
        self.by_well = {well: latest.get(well.pk, []) for well in wells if well.is_control}

    def checked(self, wells: Mapping[str, controls.Control], calls: Mapping[CallKey, Call]) -> ControlCheck:
        """The controls' check, with the reasons that only the readings can give. Keeps their values."""
        self._keep()
        check = check_controls(wells, calls, self.rules)
        failures = [*check.failures, *self._faults(calls), *self._unread_moving_control(calls)]
        if failures and self.rules.moving_control and self.has_file:
            failures.append(
                "The positive control moves from plate to plate: check that this is the right file."
            )
        return ControlCheck(tuple(failures), check.missing)

    def _faults(self, calls: Mapping[CallKey, Call]) -> list[str]:
        """Of the controls that are invalid because of them."""
        return list(
            dict.fromkeys(
                f"In {well.position}, {fault}"
                for well, found in self.by_well.items()
                for analyte in controls.analytes_in(well.label, self.rules)
                if calls.get((well.position, analyte)) == Call.INVALID
                for fault in faults_of_control(found, well.kind, analyte, self.rules, self.scheme)
            )
        )

    def _unread_moving_control(self, calls: Mapping[CallKey, Call]) -> list[str]:
        """Another plate's file may have nothing at all where this plate has its control."""
        called = {position for position, _ in calls}
        return [
            f"The file has nothing in {well.position}, which is this plate's positive control."
            for well, found in self.by_well.items()
            if self.rules.moving_control and self.has_file
            if well.kind == controls.POSITIVE and not found and well.position not in called
        ]

    def _keep(self) -> None:
        if not self.has_file:
            return
        run = self.run
        run.control_values.all().delete()
        ControlValue.objects.bulk_create(
            ControlValue(
                run=run,
                assay_id=run.assay_id,
                at=run.started_at,
                control=well.label,
                position=well.position,
                target=item.target,
                ct=item.ct,
                range_name=item.accepted.target if item.accepted else "",
            )
            for well, found in self.by_well.items()
            if well.kind == controls.POSITIVE
            for item in controls.measured(found, self.rules, self.scheme)
            if item.ct is not None and item.analyte in ("", *controls.analytes_in(well.label, self.rules))
        )
