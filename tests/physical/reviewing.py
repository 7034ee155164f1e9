"""An honest person answers holds from the truth, and a supervisor releases.

The supervisor looks only at the plates that a hold points to, and at the one kind of finding that is all
the trace of a slip. So what labpool does not bring up goes out.
"""

from functools import partial

from tests.physical.desk import Refused

TAKES_A_NOTE = ("overridden", "doubtful_file", "discordant")


class Reviewing:
    def __init__(self, lab):
        self.lab, self.desk = lab, lab.supervisor

    def review(self, batch, *, at_once=False):
        lab = self.lab
        review = self.desk.get(f"batches/{batch}/review/")
        lab.holds.update(hold["kind"] for hold in review["holds"])
        if self._look_into_findings(review):
            return
        body = {"seen": review["state"]}
        if held := self._held(review, *TAKES_A_NOTE):
            if lab.put_right(lab.batches[batch], held):
                return
            body["note"] = "Checked against the instrument"
        release = partial(self._release, batch, body, self._held(review, "not_pipetted"))
        if at_once or lab.rng.random() < 0.7:
            release()
        else:
            lab.put_off.append(release)  # the page stays open while others work

    def _held(self, review, *kinds):
        barcodes = (
            barcode for hold in review["holds"] if hold["kind"] in kinds for barcode in hold["barcodes"]
        )
        return [self.lab.tubes[barcode] for barcode in dict.fromkeys(barcodes)]

    def _look_into_findings(self, review):
        plates = [
            plate
            for plate in self.lab.plates.values()
            if any(
                finding["kind"] == plate.betrayed_by and plate.barcode in finding["message"]
                for finding in review["findings"]
            )
        ]
        for plate in plates:
            self.lab.entering.start_again(plate)
        return plates

    def _release(self, batch, body, doubted):
        """What is not held goes out first, before anyone has looked into the tubes in doubt."""
        try:
            self.desk.post(f"batches/{batch}/release/", **body)
        except Refused as refused:
            if refused.status != 409:
                raise
            self.lab.seen["stale release refused"] += 1
            return
        self.lab.notes += "note" in body
        self.lab.oracle.follow_feed()
        self.lab.oracle.check()
        if doubted:
            self._answer_for(batch)

    def _answer_for(self, batch):
        lab, kit = self.lab, self.lab.batches[batch]
        went_in, left_out = [], []
        for tube in self._held(self.desk.get(f"batches/{batch}/review/"), "not_pipetted"):
            wells = [
                well
                for plate in lab.plates.values()
                for well in plate.wells.values()
                if plate.kit is kit and tube in well.meant and not well.voided
            ]
            if any(plate.jobs for plate in lab.plates.values() if plate.kit is kit):
                continue  # it may yet go in
            if all(tube in well.holds for well in wells):
                went_in.append(tube.barcode)
            elif not tube.draws and tube not in lab.closed:
                lab.close(tube, kit)
            else:
                left_out.append(tube.barcode)
        for answer, barcodes in (("pipetted", went_in), ("left-out", left_out)):
            if barcodes:
                lab.as_anyone(f"batches/{batch}/{answer}/", barcodes=barcodes)
                lab.seen[f"answered {answer}"] += 1
