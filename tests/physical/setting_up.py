"""What a seed's day holds: its slips, its assays and its tubes."""

import itertools
import random
from dataclasses import dataclass

from tests.physical import pipetting
from tests.physical.slips import Slip
from tests.physical.world import FAINT, INTERNAL_CONTROL, Kit, Tube

AT_THE_BENCH = [slip for slip in Slip if slip in (*pipetting.ON_GUIDED_PLATES, *pipetting.ON_PAPER)]
AT_THE_INSTRUMENT = [slip for slip in Slip if slip not in AT_THE_BENCH]
SLIP_DAYS = max(len(AT_THE_BENCH), len(AT_THE_INSTRUMENT))
CLEAN_DAYS = 2
CYCLE = SLIP_DAYS + CLEAN_DAYS
PANELS = ({"SARS": ("N1",)}, {"SARS": ("N1", "N2")}, {"SARS": ("N1",), "Flu": ("InfA",)})


@dataclass(frozen=True)
class Delivery:
    tubes: list[Tube]
    kits: list[Kit]
    method: str


@dataclass(frozen=True)
class Plan:
    slips: list[Slip]
    kits: list[Kit]
    deliveries: list[Delivery]

    def has(self, *slips):
        return bool(set(slips) & set(self.slips))


def slips_for(seed, rng):
    """Each cycle of seeds has every slip, in other pairs than the last. Later cycles add more."""
    cycle, day = divmod(seed, CYCLE)
    if day >= SLIP_DAYS:
        return []
    pair = [AT_THE_BENCH[day % len(AT_THE_BENCH)], AT_THE_INSTRUMENT[(day + cycle) % len(AT_THE_INSTRUMENT)]]
    return list(dict.fromkeys(pair + rng.sample(list(Slip), cycle % 4)))


def plan_for(seed):
    rng = random.Random(f"plan {seed}")
    plan = Plan(slips_for(seed, rng), [], [])
    inhibition = plan.has(Slip.NEGATIVE_OVER_INHIBITION, Slip.CONTROL_DYE_IGNORED)
    main = Kit(
        code="MAIN",
        analytes=PANELS[1] if plan.has(Slip.NEGATIVE_OVER_FIRST_DYE) else rng.choice(PANELS),
        cutoff=35 if plan.has(Slip.POSITIVE_AFTER_CUTOFF) else rng.choice([35, 40]),
        internal_control=rng.choice(
            [
                "spiked",
                "spiked",
                "endogenous",
                *[""] * (not inhibition and not plan.has(Slip.REST_NEGATIVE_TOO_SOON)),
            ]
        ),
        racks_by_row=rng.random() < 0.3,
    )
    other = Kit("OTHER", {"RSV": ("RSV",)}, 40, "spiked", racks_by_row=rng.random() < 0.5)
    second = rng.choice([[main], [main], [main, other], [other]])
    if second == [other] and plan.has(*pipetting.ON_SHARED_PLATES, Slip.OTHER_PLATES_FILE):
        second = [other, main]
    # The suite's days are as small as their slips allow.
    is_small = seed < SLIP_DAYS and not plan.has(*pipetting.ON_SHARED_PLATES, Slip.OTHER_PLATES_FILE)
    ordered = [[main]] if is_small else [[main], second]
    plan.kits.extend(dict.fromkeys(kit for kits in ordered for kit in kits))
    barcodes = (f"{number:06d}" for number in itertools.count(123, 37))
    alone = plan.has(*pipetting.SWAPS, Slip.POSITIVE_AFTER_CUTOFF)
    pooled = plan.has(*pipetting.CLOSING_LATE)
    for kits in ordered:
        method = rng.choice(["single", "double", "double", *["individual"] * (not pooled)])
        if alone and not plan.deliveries:
            method = "individual"
        tubes = [
            Tube(next(barcodes))
            for _ in range(rng.randint(4, 5 if method == "individual" or seed < SLIP_DAYS else 7))
        ]
        _infect(tubes, kits, plan, rng, inhibition)
        plan.deliveries.append(Delivery(tubes, kits, method))
    return plan


def _infect(tubes, kits, plan, rng, inhibition):
    first, second, third, fourth, *_ = rng.sample(tubes, len(tubes))
    analytes = [analyte for kit in kits for analyte in kit.analytes]
    if not plan.deliveries or rng.random() < 0.6:
        first.loads[analytes[0]] = rng.uniform(17, 30)
    if kits[0].cutoff == 35 and (plan.has(Slip.POSITIVE_AFTER_CUTOFF) or rng.random() < 0.1):
        second.loads[analytes[0]] = FAINT
    elif rng.random() < 0.3:
        second.loads[rng.choice(analytes)] = rng.uniform(17, 30)
    # Without an internal control, no test could tell inhibition from health.
    third.inhibits = all(kit.internal_control for kit in kits) and (
        (inhibition and not plan.deliveries) or rng.random() < 0.12
    )
    if plan.has(*pipetting.CLOSING_LATE) or rng.random() < 0.2:
        fourth.draws = 0 if plan.has(*pipetting.CLOSING_LATE) else rng.choice([0, 1])
    for tube in (third, fourth):
        if rng.random() < 0.15:
            tube.loads[rng.choice(analytes)] = rng.uniform(17, 30)


def assay_for(kit, plan, rng):
    """What the supervisor sets up. The internal control may be left for the first file to ask about."""
    is_named = (
        kit.internal_control
        and not plan.has(Slip.CONTROL_DYE_IGNORED)
        and (plan.has(Slip.NEGATIVE_OVER_FIRST_DYE, Slip.REST_NEGATIVE_TOO_SOON) or rng.random() < 0.8)
    )
    return {
        "code": kit.code,
        "name": kit.code.title(),
        "max_pool_size": 3,
        "clearing": rng.choice(["reconcile", "reconcile", "paper"]),
        "analytes": [
            {"name": name, "targets": targets, "min_targets": len(targets), "ct_cutoff": kit.cutoff}
            for name, targets in kit.analytes.items()
        ],
        "internal_control": INTERNAL_CONTROL if is_named else "",
        "internal_control_kind": kit.internal_control if is_named else "spiked",
        "rack_order": "row" if kit.racks_by_row else "column",
    }
