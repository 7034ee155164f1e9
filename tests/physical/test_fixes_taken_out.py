"""The days are worth running only if they notice a fault. Each fix is taken out, and a day must then fail.

LABPOOL_TEST_FAULTS=1 pytest -s tests/physical/test_fixes_taken_out.py
"""

import os
from dataclasses import replace

import pytest
from django.db import transaction

from labpool.lab import calling
from labpool.lab.chain import overrides, pipetting
from labpool.lab.models import Stamp, TransferRecord
from labpool.lab.services.common import stamps
from labpool.lab.services.deriving import chain_loading
from labpool.lab.services.entry import file_doubts, file_labels, target_mapping
from labpool.lab.services.intake import placing, specimens
from tests.physical.day import work_a_day
from tests.physical.oracle import WrongResult
from tests.physical.racks import WrongTube
from tests.physical.setting_up import CYCLE, plan_for
from tests.physical.slips import Slip

MOST_DAYS = 12


def wrap(patch, owner, name, faulty):
    """`faulty` is given the real function first."""
    real = getattr(owner, name)
    patch.setattr(owner, name, lambda *args, **kwargs: faulty(real, *args, **kwargs))


def change_plates(patch, change):
    wrap(
        patch, chain_loading, "plates", lambda real, ids: {pk: change(pk, at) for pk, at in real(ids).items()}
    )


def a_half_read_well_shows_nothing(patch):
    wrap(patch, calling, "call_well", lambda real, *args, missing=None: real(*args))


def the_guide_counts_for_its_own_batch_only(patch):
    def faulty(real, chain, well):
        return real(chain, well) if chain.transfers or not chain.plates[well.plate_id].guided else None

    wrap(patch, pipetting, "why_in_doubt", faulty)


def an_undone_scan_is_forgotten(patch):
    standing = TransferRecord.objects.filter(scanned=True, undone_at=None)
    change_plates(patch, lambda pk, plate: plate._replace(guided=standing.filter(well__plate=pk).exists()))


def wells_laid_out_late_count_as_filled(patch):
    change_plates(patch, lambda pk, plate: plate._replace(called_done_at=None))


def pooled_vouches_for_a_closed_tube(patch):
    def faulty(real, user, specimen, pooled):
        real(user, specimen, True if pooled is None and specimen.batch.pooled_at else pooled)

    wrap(patch, specimens, "settle_pooling", faulty)


def a_label_without_its_zeros_is_unknown(patch):
    patch.setattr(file_labels.Labels, "_meant", lambda self, reading: reading.sample.casefold())


def a_ct_silences_the_word_beside_it(patch):
    wrap(
        patch,
        calling,
        "_signal",
        lambda real, item, *cts: real(replace(item, word=None) if item.ct else item, *cts),
    )


def a_corrected_control_is_no_override(patch):
    patch.setattr(overrides._Finder, "_failed_control", lambda self, call: None)


def anyone_may_have_a_dye_ignored(patch):
    patch.setattr(target_mapping, "has_read_its_control", lambda *args: True)


def a_seldom_seen_dye_holds_nothing(patch):
    patch.setattr(file_doubts, "ignored_dyes", lambda *args: [])


def a_later_export_is_believed(patch):
    patch.setattr(file_doubts, "taken_back", lambda *args: [])


def a_file_that_is_not_imported_is_forgotten(patch):
    patch.setattr(chain_loading, "seen_files", lambda ids: [])


def spare_wells_are_not_looked_at(patch):
    patch.setattr(file_doubts, "astray", lambda *args, is_identified: [])


def every_file_identifies_its_plate(patch):
    wrap(
        patch,
        chain_loading,
        "files",
        lambda real, ids: [file._replace(identified=True) for file in real(ids)],
    )


def a_new_run_forgets_a_failed_control(patch):
    def faulty(real, self, run_id, call, words_too=True):
        return real(self, run_id, call) if words_too else None

    wrap(patch, overrides._Finder, "_shown_in", faulty)


def a_discarded_file_is_forgotten(patch):
    patch.setattr(overrides, "_is_measured_in", lambda *args: False)


def a_refilled_slot_keeps_its_old_tube(patch):
    patch.setattr(placing.Rearrangement, "_find_pushed_out", lambda *args: [])


def a_stamped_plate_takes_more(patch):
    patch.setattr(stamps, "that_shut", Stamp.objects.none)


FAULTS = {
    a_half_read_well_shows_nothing: Slip.NEGATIVE_OVER_FIRST_DYE,
    the_guide_counts_for_its_own_batch_only: Slip.WORK_UNSEEN_BY_GUIDE,
    an_undone_scan_is_forgotten: Slip.ONLY_SCAN_UNDONE,
    wells_laid_out_late_count_as_filled: Slip.LATE_WORK_FORGOTTEN,
    pooled_vouches_for_a_closed_tube: Slip.EMPTY_CLOSED_LATE,
    a_label_without_its_zeros_is_unknown: Slip.SWAP_IN_FILE,
    a_ct_silences_the_word_beside_it: Slip.POSITIVE_AFTER_CUTOFF,
    a_corrected_control_is_no_override: Slip.CONTROL_CORRECTED,
    anyone_may_have_a_dye_ignored: Slip.CONTROL_DYE_IGNORED,
    a_seldom_seen_dye_holds_nothing: Slip.CONTROL_DYE_IGNORED,
    a_later_export_is_believed: Slip.EXPORT_EDITED,
    a_file_that_is_not_imported_is_forgotten: Slip.FILE_LEFT_IN_INBOX,
    spare_wells_are_not_looked_at: Slip.SPARE_WELL_FILLED,
    every_file_identifies_its_plate: Slip.BLANK_FILE_OF_OTHER_PLATE,
    a_new_run_forgets_a_failed_control: Slip.CONTROL_RETYPED,
    a_discarded_file_is_forgotten: Slip.NEGATIVES_AFTER_DISCARD,
    a_stamped_plate_takes_more: Slip.FILLED_AFTER_STAMP,
    a_refilled_slot_keeps_its_old_tube: None,  # it takes no slip
}


def failure_on(lab, seed):
    with transaction.atomic():
        try:
            work_a_day(lab, seed)
        except (WrongResult, WrongTube) as failure:
            return str(failure)
        finally:
            transaction.set_rollback(True)
    return None


def test_each_fix_is_still_where_it_is_taken_out(monkeypatch):
    for fault in FAULTS:
        fault(monkeypatch)  # raises if what it replaces has been renamed


@pytest.mark.skipif(
    not os.environ.get("LABPOOL_TEST_FAULTS"), reason="takes a minute: set LABPOOL_TEST_FAULTS=1"
)
@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.__name__)
def test_a_day_fails_without_the_fix_and_passes_with_it(lab, fault):
    slip = FAULTS[fault]
    seeds = [seed for seed in range(MOST_DAYS * CYCLE) if slip in (plan_for(seed).slips or [None])][
        :MOST_DAYS
    ]
    with pytest.MonkeyPatch.context() as patch:
        fault(patch)
        seed, failure = next(
            ((seed, found) for seed in seeds if (found := failure_on(lab, seed))), (None, None)
        )
    assert failure, f"None of the seeds {seeds} noticed."
    assert failure_on(lab, seed) is None
    print(f"\n{fault.__name__}: seed {seed}: {failure}")
