"""What every template is given."""

from django.http import HttpRequest

from labpool.lab.services.setup.features import Shown


def features(request: HttpRequest) -> dict[str, Shown]:
    return {"features": Shown()}
