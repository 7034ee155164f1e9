"""A lab kept on paper: what was done, and what follows by docs/reference/results.md. It uses no labpool."""

from dataclasses import dataclass, field

FINAL = {"positive", "negative", "inconclusive", "invalid"}
FLAGGED = {"positive", "inconclusive"}


@dataclass
class PaperWell:
    plate: str
    position: str
    batch: int
    label: str
    holds: frozenset
    is_pool: bool
    is_first: bool  # laid out with its batch
    void: bool = False

    @property
    def is_sub_pool(self):
        return self.is_pool and "PS" in self.label


@dataclass
class PaperLab:
    analytes: list
    reconcile: bool
    controls: dict  # position -> the call that it must show
    batch_of: dict = field(default_factory=dict)
    wells: list = field(default_factory=list)
    runs: dict = field(default_factory=dict)  # plate -> a dict of calls for each run
    closed: set = field(default_factory=set)
    missed: set = field(default_factory=set)
    signed: set = field(default_factory=set)
    told: dict = field(default_factory=dict)  # (barcode, analyte) -> (outcome, rested on a pool)

    def control_results(self, run):
        return [
            run[at, name] == wanted if (at, name) in run else None
            for at, wanted in self.controls.items()
            for name in self.analytes
        ]

    def calls_in(self, well, analyte):
        if well.void:
            return ["invalid"]
        key = (well.position, analyte)
        return [run[key] for run in self.runs[well.plate] if key in run and all(self.control_results(run))]

    def awaits(self, well):
        return not all(self.calls_in(well, name) for name in self.analytes)

    def is_partly_read(self, well):
        unfailed = [run for run in self.runs[well.plate] if False not in self.control_results(run)]
        return any(at == well.position for run in unfailed for at, _ in run)

    def wells_with(self, barcode):
        return [well for well in self.wells if barcode in well.holds]

    def outcomes(self):
        """(barcode, analyte) -> (outcome, whether it rests on a pool)."""
        readings = {name: Reading(self, name) for name in self.analytes}
        return {(tube, name): readings[name].outcome(tube) for name in readings for tube in self.batch_of}

    def no_longer_true(self):
        now = self.outcomes()
        return {
            key
            for key, (outcome, pooled) in self.told.items()
            if now[key][0] != outcome or (now[key][1] and not pooled)
        }

    def releasable(self, batch):
        def is_held(tube, analyte):
            waiting = [well for well in self.wells_with(tube) if self.awaits(well)]
            own = [well for well in self.wells_with(tube) if not well.is_pool]
            valid_alone = any(set(self.calls_in(well, analyte)) - {"invalid"} for well in own)
            return any(not well.is_pool or not (well.is_first or valid_alone) for well in waiting)

        return {
            key: outcome
            for key, outcome in self.outcomes().items()
            if self.batch_of[key[0]] == batch
            and outcome[0] in FINAL
            and key not in self.told
            and not is_held(*key)
        }


def combined(calls):
    valid = {call for call in calls if call != "invalid"}
    if len(valid) > 1:
        return "inconclusive"
    return next(iter(valid or calls), None)


class Reading:
    """The table of rules, for one analyte."""

    def __init__(self, lab, analyte):
        self.lab, self.analyte = lab, analyte
        self.members, calls, self.attempts, self.repeating = {}, {}, {}, set()
        self.subs = {well.label for well in lab.wells if well.is_sub_pool}
        for well in lab.wells:
            found = lab.calls_in(well, analyte)
            (calls if well.is_pool else self.attempts).setdefault(well.label, []).extend(found)
            if well.is_pool:
                self.members[well.label] = well.holds
                self.repeating |= set() if found else {well.label}
        self.pool = {label: combined(found) for label, found in calls.items()}

    def holding(self, tube):
        return [] if tube in self.lab.missed else [p for p, held in self.members.items() if tube in held]

    def pools_of(self, tube):
        return [pool for pool in self.holding(tube) if pool not in self.subs]

    def sub_pool_of(self, tube):
        [*subs] = set(self.holding(tube)) & self.subs
        assert len(subs) <= 1, f"{tube} went into two sub-pools"
        return subs[0] if subs else None

    def sub_call(self, tube):
        return self.pool.get(self.sub_pool_of(tube))

    def awaits_sub_pool(self, tube):
        undecided = self.sub_call(tube) in (None, "invalid") and not self.alone(tube)
        return undecided and self.sub_pool_of(tube) in self.repeating

    def needs_a_retest(self, tube):
        return self.sub_call(tube) in FLAGGED or (self.is_suspect(tube) and self.sub_call(tube) != "negative")

    def alone(self, tube):
        call = combined(self.attempts.get(tube, []))
        return None if call == "invalid" else call

    def is_suspect(self, tube):
        return all(self.pool[pool] not in (None, "negative") for pool in self.pools_of(tube))

    def lacks_a_pool(self, tube):
        return any(self.pool[pool] is None for pool in self.pools_of(tube))

    def is_spent(self, tube):
        return tube in self.lab.closed or len(self.attempts.get(tube, [])) >= 2

    def state(self, pool):
        members = self.members[pool] - self.lab.missed
        if any(self.alone(tube) == "positive" for tube in members):
            return "explained"
        untested = [tube for tube in members if not self.alone(tube)]
        if any(self.lacks_a_pool(t) or (self.needs_a_retest(t) and not self.is_spent(t)) for t in untested):
            return "open"
        if any((self.lab.reconcile or self.is_suspect(t)) and not self.is_spent(t) for t in untested):
            return "unexplained"
        return "signed" if (pool, self.analyte) in self.lab.signed else "discordant"

    def discordant(self):
        return {p for p, call in self.pool.items() if call in FLAGGED and self.state(p) == "discordant"}

    def outcome(self, tube):
        pools = self.pools_of(tube)
        states = {self.state(pool) for pool in pools if self.pool[pool] in FLAGGED and self.lab.reconcile}
        retest = "invalid" if self.is_spent(tube) else "retest"
        if self.alone(tube) in FLAGGED:
            return self.alone(tube), False
        if self.alone(tube):
            states = states if self.is_suspect(tube) else set()
            if self.sub_call(tube) in FLAGGED and self.lab.reconcile:
                states.add(self.state(self.sub_pool_of(tube)))
            return "provisional" if states - {"explained", "signed"} else "negative", False
        if not pools:
            return retest if self.attempts.get(tube) or tube in self.lab.closed else "pending", False
        if self.lacks_a_pool(tube):
            return "pending", False
        if self.sub_call(tube) in FLAGGED:
            return retest, False
        if self.sub_call(tube) == "negative" and (self.lab.reconcile or self.is_suspect(tube)):
            doubted = [p for p in pools if self.pool[p] in FLAGGED and self.state(p) != "explained"]
            if any(
                self.state(p) != "open" and not any(map(self.awaits_sub_pool, self.members[p]))
                for p in doubted
            ):
                return retest, False
            if doubted or self.is_suspect(tube):
                return ("provisional", False) if doubted else ("negative", True)
        if self.is_suspect(tube):
            again = any(self.pool[pool] == "invalid" and pool in self.repeating for pool in pools)
            return "pending" if again else retest, False
        if states - {"explained", "open"}:
            return retest, False
        if "open" in states:
            return "provisional", False
        return "negative", any(self.pool[p] == "negative" and len(self.members[p]) > 1 for p in pools)
