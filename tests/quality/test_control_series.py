import random
from datetime import timedelta

from labpool import clock
from labpool.lab.models import ControlValue, Run, RunSupply
from labpool.lab.services.common.control_series import SeriesOfRuns
from labpool.lab.stats import westgard
from tests.quality.runs import new_plate

RUNS = 300


def a_year_of_runs(lab, plate):
    """Each with its Cts, its instrument and its lots. The control drifts, and N2 comes late."""
    chance, start, year = random.Random(4), clock.now() - timedelta(days=RUNS), []
    for day in range(RUNS):
        run = Run(plate=plate, number=day + 1, started_by=lab.technician, started_at=start + timedelta(day))
        run.status = "failed" if day < 8 or chance.random() < 0.1 else "passed"
        cts = {target: chance.gauss(25 + day / 500, 0.3) for target in ["N1", "N2"][: 1 + (day > 40)]}
        lots = [] if day % 9 == 0 else ["mix", f"primers {day // 130}"]
        year.append((run, cts, chance.choice(["", "left", "left", "left"]), lots))
    Run.objects.bulk_create(run for run, *_ in year)
    ControlValue.objects.bulk_create(
        ControlValue(run=run, assay=plate.assay, at=run.started_at, control="PC", target=target, ct=ct)
        for run, cts, *_ in year
        for target, ct in cts.items()
    )
    RunSupply.objects.bulk_create(
        RunSupply(run=run, kind=kind, name=name, key=name)
        for run, _, instrument, lots in year
        for kind, name in [("instrument", instrument), *(("lot", lot) for lot in lots)]
        if name
    )
    return year


def test_runs_are_judged_as_in_their_whole_series_though_most_of_it_is_not_loaded(lab):
    _, plate = new_plate(lab, lab.assay())
    year, shortened = a_year_of_runs(lab, plate), 0
    for days in [(5,), (50,), (131,), (200, 222), (20, 299), (270, 271), (298,), (299,)]:
        started = {year[day][0].pk: year[day][0].started_at for day in days}
        found = SeriesOfRuns(plate.assay_id, started).series
        for run, cts, instrument, lots in (year[day] for day in days):
            for target, lot in ((target, lot) for target in cts for lot in lots or [""]):
                whole = [
                    (its_cts[target], other.status == "passed")
                    for other, its_cts, its_instrument, its_lots in year[: run.number]
                    if target in its_cts and its_instrument == instrument and lot in (its_lots or [""])
                ]
                loaded = [value for value in found["PC", target, instrument, lot] if value.run_id <= run.pk]
                judged, _ = westgard.judge([(value.ct, value.passed) for value in loaded])
                assert judged[-1] == westgard.judge(whole)[0][-1]
                shortened += len(loaded) < len(whole)
    assert shortened
