"""Seeded days in a physical model of the lab, which docs/contributing.md describes."""

import os

import pytest

from tests.physical.day import work_a_day
from tests.physical.setting_up import CYCLE, SLIP_DAYS, plan_for
from tests.physical.slips import Slip

FIRST = int(os.environ.get("LABPOOL_TEST_FIRST_DAY", "0"))
DAYS = int(os.environ.get("LABPOOL_TEST_DAYS", CYCLE))

FEATURES = {
    SLIP_DAYS: {"stamp of 4", "sub-pool", "array", "own", "slot refilled"},
    SLIP_DAYS + 1: {"tube with two assays"},
}


@pytest.mark.parametrize("seed", range(FIRST, FIRST + DAYS))
def test_no_wrong_result_stands_where_a_slip_left_a_trace(lab, seed):
    day = work_a_day(lab, seed)
    if seed < CYCLE:
        assert set(day.slips.made) >= set(day.plan.slips), "The day gave no chance for one of its slips."
        assert set(+day.seen) >= FEATURES.get(seed, set())
    if not day.slips.made:
        # A positive pool whose infected tube can no longer be found does need a supervisor.
        lost = [tube for tube in day.tubes.values() if tube.loads and (tube in day.closed or tube.is_elusive)]
        assert set(day.holds) <= ({"discordant"} if lost else set())
        assert lost or not day.notes
        assert not day.oracle.withdrawals


def test_the_default_days_plan_every_slip_and_some_plan_none():
    plans = [plan_for(seed) for seed in range(CYCLE)]
    assert {slip for plan in plans for slip in plan.slips} == set(Slip)
    assert any(not plan.slips for plan in plans)
