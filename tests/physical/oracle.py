"""Which results are wrong. It looks only at the tubes, and knows none of labpool's rules."""

from tests.physical.slips import Trace


class WrongResult(AssertionError):
    pass


def fault_in(outcome, tube, kit, analyte):
    """`inconclusive` and `invalid` claim nothing, so they are never wrong."""
    if outcome == "positive" and analyte not in tube.loads:
        return "it is not infected"
    if outcome != "negative":
        return None
    if analyte in tube.loads and not tube.is_faint(kit, analyte):
        return "it is infected"
    tests = [reaction for reaction in tube.reactions if reaction.kit is kit and reaction.is_sound]
    if not tests:
        return "no sound reaction ever held it"
    if analyte in tube.loads and all(reaction.reported_positive for reaction in tests):
        return "each test of it was reported as positive"
    return None


class Oracle:
    """Follows the release feed, as an information system would."""

    def __init__(self, desk, tubes, kits):
        self.desk, self.tubes, self.kits = desk, tubes, kits
        self.cursor = 0
        self.standing = {}  # by barcode, assay and analyte
        self.excuses = []
        self.withdrawals = 0

    def excuse(self, slip, tubes, until):
        """Nobody could know that these tubes' results are wrong, until `until()` is true."""
        assert slip.trace in (Trace.NONE, Trace.LATER)
        self.excuses.append((list(tubes), until))

    def follow_feed(self):
        for item in self.desk.all_of("releases/", after=self.cursor):
            self.cursor, key = item["cursor"], (item["barcode"], item["assay"], item["analyte"])
            if item["kind"] == "withdrawn":
                del self.standing[key]
                self.withdrawals += 1
            else:
                self.standing[key] = item["outcome"]

    def check(self):
        """Only a release adds to what stands, and the feed is read after each. So it need be read here only
        to see whether something wrong has been withdrawn."""
        if any(self._unexcused()):
            self.follow_feed()
        for fault in self._unexcused():
            raise WrongResult(fault)

    def _unexcused(self):
        for (barcode, code, analyte), outcome in self.standing.items():
            tube = self.tubes[barcode]
            fault = fault_in(outcome, tube, self.kits[code], analyte)
            if fault and not any(tube in tubes and not until() for tubes, until in self.excuses):
                yield f"{barcode} stands released as {outcome} for {analyte}, but {fault}."

    def check_finished(self, orders, may_be_lost):
        """Each tube has its true result, or is to be collected again."""
        for tube, kit in orders:
            for analyte in kit.analytes:
                allowed = {"positive" if analyte in tube.loads else "negative"}
                if tube.is_faint(kit, analyte):
                    allowed = {"negative", "inconclusive"}
                if may_be_lost(tube):
                    allowed.add("invalid")
                outcome = self.standing.get((tube.barcode, kit.code, analyte))
                assert outcome in allowed, f"{tube} ends as {outcome} for {analyte}, not one of {allowed}."
