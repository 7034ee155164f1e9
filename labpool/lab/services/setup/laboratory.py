"""The lab's own details."""

from django.db import transaction

from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.accounts.validation import validate
from labpool.lab.models import Lab


@transaction.atomic
def describe_lab(*, user: User, name: str, paper: str, address: str = "") -> Lab:
    user.require(Role.SUPERVISOR, "change the lab's details")
    lab = Lab.get()
    before = {"name": lab.name, "address": lab.address, "paper": lab.paper}
    lab.name, lab.address, lab.paper = name.strip(), address.strip().replace("\r\n", "\n"), paper
    validate(lab)
    lab.save()
    audit.record_edit(user, "lab edited", lab, before)
    return lab
