"""What a supervisor is shown."""

from labpool.lab.services.deciding import look_back, review


def findings(batch):
    return {finding.kind for finding in review.review(batch).findings}


def looked_back_on():
    return [item.release.specimen.barcode for item in look_back.unsettled()]
