"""What a seed's day holds: its slips, its assays and its tubes."""

import itertools
import random
from dataclasses import dataclass, field

from tests.physical import pipetting
from tests.physical.exports import File
from tests.physical.slips import Slip
from tests.physical.world import FAINT, INTERNAL_CONTROL, Kit, Tube

_SLIPS = list(Slip)
AT_THE_BENCH = _SLIPS[: _SLIPS.index(Slip.NEGATIVE_OVER_FIRST_DYE)]
AT_THE_INSTRUMENT = _SLIPS[len(AT_THE_BENCH) :]
NEED_A_STAMP = (
    Slip.FILLED_AFTER_STAMP,
    Slip.WELLS_AFTER_STAMP,
    Slip.SOURCE_RUINED,
    Slip.NEGATIVES_ON_SECOND_PCR,
)
INHIBITION = (Slip.NEGATIVE_OVER_INHIBITION, Slip.CONTROL_DYE_IGNORED)
NEED_PLATES = (
    *pipetting.SWAPS,
    *pipetting.ON_SHARED_PLATES,
    Slip.BLANK_FILE_OF_OTHER_PLATE,
    Slip.SPARE_WELL_FILLED,
)
NEED_TWO_BATCHES = (*pipetting.ON_SHARED_PLATES, Slip.OTHER_PLATES_FILE)
SLIP_DAYS = max(len(AT_THE_BENCH), len(AT_THE_INSTRUMENT))
# Days with no slip: where the wells are, and each batch's method.
CLEAN_DAYS = (("384", ["single", "individual", "array", "own"]), ("tubes", ["double", "single"]))
CYCLE = SLIP_DAYS + len(CLEAN_DAYS)
PANELS = ({"SARS": ("N1",)}, {"SARS": ("N1", "N2")}, {"SARS": ("N1",), "Flu": ("InfA",)})
OWN_DESIGN = File("design.csv", "1,1,0,0\n0,1,1,0\n0,0,1,1\n")
METHODS = ["single", "single", "double", "double", "array", "own"]


@dataclass(frozen=True)
class Delivery:
    tubes: list[Tube]
    kits: list[Kit]
    method: str


@dataclass
class Plan:
    slips: list[Slip]
    vessel: str = "plate"  # or `tubes`; or a plate that is stamped, as a `copy` or into `384` wells
    splits: bool = False  # retests go through sub-pools
    repeats: float = 0  # the chance that a batch has a pool made again
    kits: list[Kit] = field(default_factory=list)
    deliveries: list[Delivery] = field(default_factory=list)

    def has(self, *slips):
        return bool(set(slips) & set(self.slips))

    @property
    def is_stamped(self):
        return self.vessel in ("copy", "384")


def _slips_for(seed, rng):
    """Each cycle of seeds has every slip, in other pairs than the last. Later cycles add more."""
    cycle, day = divmod(seed, CYCLE)
    if day >= SLIP_DAYS or (cycle and rng.random() < 0.15):
        return []
    pair = [AT_THE_BENCH[day % len(AT_THE_BENCH)], AT_THE_INSTRUMENT[(day + cycle) % len(AT_THE_INSTRUMENT)]]
    return list(dict.fromkeys(pair + rng.sample(_SLIPS, cycle % 4)))


def _main_kit(plan, rng):
    needs_control = plan.has(*INHIBITION, Slip.REST_NEGATIVE_TOO_SOON)
    return Kit(
        code="MAIN",
        analytes=PANELS[1] if plan.has(Slip.NEGATIVE_OVER_FIRST_DYE) else rng.choice(PANELS),
        cutoff=35 if plan.has(Slip.POSITIVE_AFTER_CUTOFF) else rng.choice([35, 40]),
        internal_control=rng.choice(["spiked", "spiked", "endogenous", *[""] * (not needs_control)]),
        racks_by_row=rng.random() < 0.3,
    )


def _shape_day(plan, seed, rng):
    """Gives each batch's method. The first cycle is the suite's, so its days are as small as they can be."""
    if seed < SLIP_DAYS:
        plan.vessel = "copy" if plan.has(*NEED_A_STAMP) else "plate"
        methods = [rng.choice(["single", "double"]) for _ in range(1 + plan.has(*NEED_TWO_BATCHES))]
    elif seed < CYCLE:
        plan.vessel, methods = CLEAN_DAYS[seed - SLIP_DAYS]
        plan.splits = plan.vessel == "384"
    else:
        vessels = ["plate", "plate", "copy", "384", *["tubes"] * 2 * (not plan.has(*NEED_PLATES))]
        plan.vessel = rng.choice(["copy", "384"] if plan.has(*NEED_A_STAMP) else vessels)
        plan.splits, plan.repeats = rng.random() < 0.4, 0.25
        choices = METHODS + ["individual"] * (not plan.has(*pipetting.CLOSING_LATE))
        methods = [rng.choice(choices) for _ in range(rng.randint(2, 4 if plan.vessel == "384" else 2))]
    if plan.has(*pipetting.SWAPS, Slip.POSITIVE_AFTER_CUTOFF):
        return ["individual", *methods[1:]]
    return methods


def plan_for(seed):
    rng = random.Random(f"plan {seed}")
    plan = Plan(_slips_for(seed, rng))
    main = _main_kit(plan, rng)
    other = Kit("OTHER", {"RSV": ("RSV",)}, 40, "spiked", racks_by_row=rng.random() < 0.5)
    barcodes = (f"{number:06d}" for number in itertools.count(123, 37))
    for method in _shape_day(plan, seed, rng):
        kits = [main]
        if plan.deliveries and seed >= CYCLE:
            kits = rng.choice(
                [[main], [main, other], [other, main] if plan.has(*NEED_TWO_BATCHES) else [other]]
            )
        elif plan.deliveries and plan.vessel == "tubes":
            kits = [other, main]
        count = 8 if plan.splits and method == "single" else 4
        if seed >= CYCLE and method in ("single", "double", "array"):
            count = max(count, rng.randint(4, 7))
        tubes = [Tube(next(barcodes)) for _ in range(count)]
        _infect(tubes, kits, plan, rng, is_small=seed < CYCLE)
        plan.deliveries.append(Delivery(tubes, kits, method))
        plan.kits += [kit for kit in kits if kit not in plan.kits]
    return plan


def _infect(tubes, kits, plan, rng, *, is_small):
    inhibition, chance = plan.has(*INHIBITION), 0 if is_small else 1
    first, second, third, fourth, *_ = rng.sample(tubes, len(tubes))
    analytes = [analyte for kit in kits for analyte in kit.analytes]
    if not plan.deliveries or rng.random() < 0.6 * chance:
        first.loads[analytes[0]] = rng.uniform(17, 30)
    if kits[0].cutoff == 35 and (plan.has(Slip.POSITIVE_AFTER_CUTOFF) or rng.random() < 0.1 * chance):
        second.loads[analytes[0]] = FAINT
    elif rng.random() < 0.3 * chance:
        second.loads[rng.choice(analytes)] = rng.uniform(17, 30)
    # Without an internal control, no test could tell inhibition from health.
    third.inhibits = all(kit.internal_control for kit in kits) and (
        (inhibition and not plan.deliveries) or rng.random() < 0.12 * chance
    )
    if plan.has(*pipetting.CLOSING_LATE) or rng.random() < 0.2 * chance:
        fourth.draws = 0 if plan.has(*pipetting.CLOSING_LATE) else rng.choice([0, 1])
    for tube in (third, fourth):
        if rng.random() < 0.15 * chance:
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
        "max_pool_size": 8 if plan.splits else 4,
        "methods": ["individual", "single", "double", "array"],
        "retesting": "split" if plan.splits else "alone",
        **({"vessel": "tubes", "tubes_a_run": rng.choice([6, 24])} if plan.vessel == "tubes" else {}),
        "clearing": rng.choice(["reconcile", "reconcile", "paper"]),
        "analytes": [
            {"name": name, "targets": targets, "min_targets": len(targets), "ct_cutoff": kit.cutoff}
            for name, targets in kit.analytes.items()
        ],
        "internal_control": INTERNAL_CONTROL if is_named else "",
        "internal_control_kind": kit.internal_control if is_named else "spiked",
        "rack_order": "row" if kit.racks_by_row else "column",
    }
