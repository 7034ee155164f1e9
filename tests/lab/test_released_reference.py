from labpool.lab.services.batching import batches
from labpool.lab.services.deciding import release
from labpool.lab.services.intake import corrections


def test_a_withdrawal_carries_the_reference_that_the_result_went_out_with(lab):
    assay = lab.assay()
    lab.register(assay, 1, reference="case 1")
    batch = lab.finish(batches.make_batch(user=lab.technician, assay=assay))
    corrections.correct_specimen(
        user=lab.supervisor, specimen=lab.specimen("S0001"), reference="case 2", reason="Mixed up"
    )
    lab.release(batch)
    assert [(item.kind, item.reference) for item in release.feed()] == [
        ("released", "case 1"),
        ("withdrawn", "case 1"),
        ("corrected", "case 2"),
    ]
