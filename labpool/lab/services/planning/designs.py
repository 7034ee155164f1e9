"""A lab's own designs: keeping them, and what they would cost."""

from dataclasses import dataclass

from django.db import transaction
from django.db.models import QuerySet

from labpool import clock
from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.accounts.validation import is_storable
from labpool.formats.designs import read_design
from labpool.lab.models import Assay, OwnDesign
from labpool.lab.models.design import MAX_DESIGN_NAME
from labpool.lab.services.common.locking import lock_assay
from labpool.lab.services.files.uploads import refusing_bad_files
from labpool.lab.services.planning.planner import Proposal, refusing_bad_plans
from labpool.pooling import own_designs
from labpool.pooling.limits import NO_LIMITS
from labpool.pooling.options import Option
from labpool.refusals import Conflict, Refusal
from labpool.wording import listed


@dataclass(frozen=True)
class Appraisal:
    """Of a full batch, at the assay's prevalence."""

    design: OwnDesign
    prevalence: float
    option: Option
    breaches: list[str]

    @property
    def keeps_limits(self) -> bool:
        return not self.breaches


def designs_of(assay: Assay) -> QuerySet[OwnDesign]:
    return assay.designs.filter(retired_at=None)


def _tidied(name: str) -> str:
    return " ".join(name.split())


def design_named(assay: Assay, name: str) -> OwnDesign:
    designs = designs_of(assay)
    if is_storable(name) and (found := designs.filter(name_key=_tidied(name).casefold()).first()):
        return found
    names = listed(designs.values_list("name", flat=True), 10)
    hint = f"It has {names}." if names else "A supervisor can upload one."
    raise Refusal(f"{assay.name} has no design of that name. {hint}", field="design")


@transaction.atomic
def add_design(*, user: User, assay: Assay, name: str, data: bytes) -> OwnDesign:
    """One that breaks the assay's limits is kept too, but no batch can use it while it does."""
    user.require(Role.SUPERVISOR, "add a design")
    name = _tidied(name)
    if not 0 < len(name) <= MAX_DESIGN_NAME or not is_storable(name):
        raise Refusal(f"A design's name is plain text of 1 to {MAX_DESIGN_NAME} characters.", field="name")
    with refusing_bad_files(), refusing_bad_plans():
        matrix = read_design(data)
        own_designs.check_matrix(matrix)
    assay = lock_assay(assay.pk)
    if designs_of(assay).filter(name_key=name.casefold()).exists():
        raise Conflict(
            f"{assay.name} has a design called {name}. Retire it, or choose another name.", field="name"
        )
    design = OwnDesign.objects.create(
        assay=assay,
        name=name,
        name_key=name.casefold(),
        pools=sorted((number, sorted(members)) for number, members in matrix.items() if members),
        specimen_count=own_designs.size_of(matrix),
        created_by=user,
    )
    after = {"design": name, "specimens": design.specimen_count, "pools": len(design.pools)}
    audit.record(user, "design added", assay, after=after)
    return design


@transaction.atomic
def retire_design(*, user: User, design: OwnDesign) -> None:
    """Batches that use it keep their pools."""
    user.require(Role.SUPERVISOR, "retire a design")
    assay = lock_assay(design.assay_id)
    if designs_of(assay).filter(pk=design.pk).update(retired_at=clock.now()):
        audit.record(user, "design retired", assay, before={"design": design.name})


def option_for(design: OwnDesign, proposal: Proposal) -> Option:
    with refusing_bad_plans():
        return own_designs.own_option(
            design.matrix,
            proposal.prevalence,
            proposal.specimens,
            proposal.limits,
            retesting=proposal.retesting,
        )


def appraise(design: OwnDesign, proposal: Proposal) -> Appraisal:
    matrix, specimens = design.matrix, design.specimen_count
    breaches = own_designs.breaches(matrix, specimens, proposal.limits)
    limits = NO_LIMITS if breaches else proposal.limits
    option = own_designs.own_option(
        matrix, proposal.prevalence, specimens, limits, retesting=proposal.retesting
    )
    return Appraisal(design, proposal.prevalence, option, breaches)
