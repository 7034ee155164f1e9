"""A batch pools one specimen type, but a tube's type may be learnt only after it was pooled."""

from collections import defaultdict

from labpool.lab.chain.findings import Finding
from labpool.lab.models import Batch, Member, SpecimenType
from labpool.wording import listed


def find(batch: Batch) -> list[Finding]:
    if SpecimenType.objects.count() < 2:
        return []
    typed = Member.objects.filter(pool__batch=batch, specimen__tube__specimen_type__isnull=False)
    types = defaultdict(set)
    for label, name in typed.values_list("pool__label", "specimen__tube__specimen_type__name").distinct():
        types[label].add(name)
    mixed = sorted(label for label, names in types.items() if len(names) > 1)
    if not mixed:
        return []
    names = listed(sorted({name for label in mixed for name in types[label]}))
    message = f"Specimen types were given after pooling, and show a mixture in {listed(mixed)}: {names}."
    return [Finding("mixed_types", message)]
