"""Making several batches of the waiting specimens at once, each for cohorts with a like prevalence."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from hashlib import sha256

from django.db import transaction

from labpool.accounts.models import Role, User
from labpool.lab.models import Assay, Batch, Specimen
from labpool.lab.services.batching import batches, choosing, plates
from labpool.lab.services.common.locking import lock_assay
from labpool.lab.services.common.plates import plates_of
from labpool.lab.services.common.request_keys import check_request_key
from labpool.lab.services.planning import planner
from labpool.lab.services.planning.overview import cohort_prevalences
from labpool.pooling.cohorts import MOST_BATCHES, Cohort, QueuePlan, plan_queue
from labpool.pooling.options import Option
from labpool.progress import in_parts
from labpool.refusals import Conflict, Refusal
from labpool.wording import listed

NO_COHORT = "no cohort"


@dataclass(frozen=True)
class Queue:
    plan: QueuePlan
    routine: dict[str, list[Specimen]]  # by cohort
    urgent: list[Specimen]  # tested alone, with the first batch
    bases: dict[str, str]  # what each cohort's prevalence rests on


def propose_queue(assay: Assay, prevalences: Mapping[str, float] | None = None) -> Queue:
    """`prevalences` replace the lab's estimates, by cohort. Specimens with no cohort are under "".

    Like one batch, it takes only the specimen type that has waited longest.
    """
    waiting, given = choosing.choose_specimens(assay), prevalences or {}
    routine: dict[str, list[Specimen]] = defaultdict(list)
    for specimen in waiting:
        if not specimen.urgent:
            routine[specimen.cohort].append(specimen)
    if not routine:
        raise Conflict(f"No specimens are waiting to be pooled for {assay.name}.", field="assay")
    if unknown := [name or NO_COHORT for name in given if name not in routine]:
        raise Refusal(f"No specimens of {listed(unknown, 5)} are waiting to be pooled.", field="prevalences")
    estimates = cohort_prevalences(assay, list(routine))
    cohorts = [
        Cohort(name, len(own), given.get(name, estimates[name].value)) for name, own in routine.items()
    ]
    whole = planner.propose(assay, 0, chosen=waiting)

    def choose(together: Sequence[Cohort], prevalence: float) -> Option:
        specimens = [specimen for cohort in together for specimen in routine[cohort.name]]
        return planner.for_specimens(replace(whole, prevalence=prevalence), assay, specimens).default_option()

    with planner.refusing_bad_plans():
        plan = plan_queue(cohorts, choose)
    bases = {name: planner.BY_HAND if name in given else estimates[name].basis for name in routine}
    return Queue(plan, dict(routine), [specimen for specimen in waiting if specimen.urgent], bases)


@transaction.atomic
def make_queue(
    *,
    user: User,
    assay: Assay,
    prevalences: Mapping[str, float] | None = None,
    plate: str = "",
    request_key: str | None = None,
) -> list[Batch]:
    """Each batch starts in the free wells of the last one's plate. A `request_key` that was used before
    gives those batches again."""
    user.require(Role.TECHNICIAN, "make a batch")
    check_request_key(request_key)
    assay = lock_assay(assay.pk)
    # A digest, so that a key of any length has room for a number after it.
    stem = f"queue-{sha256(request_key.encode()).hexdigest()[:40]}-" if request_key else None
    if stem and (made := list(Batch.objects.filter(request_key__in=_keys(stem)).order_by("id"))):
        if made[0].assay_id != assay.pk:
            raise Conflict("That key made batches of another assay.", field="request_key")
        return made
    queue, made = propose_queue(assay, prevalences), []
    for place, planned in enumerate(in_parts(queue.plan.batches)):
        names = [cohort.name for cohort in planned.cohorts]
        specimens = [
            *(queue.urgent if not place else ()),
            *(s for name in names for s in queue.routine[name]),
        ]
        mixed = f"The mean of {listed([name or NO_COHORT for name in names], 2)}"
        batch = batches.make_batch(
            user=user,
            assay=assay,
            barcodes=[specimen.barcode for specimen in specimens],
            prevalence=planned.prevalence,
            basis=mixed if len(names) > 1 else queue.bases[names[0]],
            plate=plate,
            request_key=stem and _keys(stem)[place],
        )
        made.append(batch)
        own = set(plates_of(batch))
        plate = next(
            (item.barcode for item, _ in plates.plates_with_room(assay, assay.rules) if item in own), ""
        )
    return made


def _keys(stem: str) -> list[str]:
    return [f"{stem}{place}" for place in range(MOST_BATCHES)]
