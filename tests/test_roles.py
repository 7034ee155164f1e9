"""Every address, with each role and with none. A new address is open to all who are logged in, and must
then change nothing for a viewer, unless it is listed here."""

from django.apps import apps
from django.db import transaction
from django.test import Client

from labpool.lab.models import Batch
from tests.full_lab import FullLab, routes

ROLES = ["viewer", "technician", "supervisor", "admin"]
ROUTES = routes()
NO_LOGIN = {"healthz", "login/", "logout/", "welcome/{key}/"}
# Pages that a lower role cannot even open.
PAGES = {
    "technician": [
        *("register/", "register/{assay_id}/import/{upload_id}/", "batches/new/", "batches/{pk}/cancel/"),
        *("specimens/{pk}/correct/", "specimens/{pk}/reject/"),
        *("bench/", "bench/{barcode}/", "bench/{barcode}/finish/", "plates/{barcode}/alias/"),
        "pcr-plates/new/",
        *("plates/{barcode}/void/", "plates/{barcode}/wells/{position}/void/"),
        *("plates/{barcode}/import/{upload_id}/", "plates/{barcode}/runs/{number}/discard/"),
    ],
    "supervisor": ["assays/new/", "assays/{pk}/edit/", "lab/", "specimens/{pk}/hold/"],
    "admin": ["accounts/", "accounts/new/", "accounts/{pk}/", "accounts/{pk}/password/"],
}
# Every other write takes a technician.
WRITES = {
    "viewer": ["password/", "jobs/{job_id}/again/"],
    "supervisor": [
        *("batches/{pk}/release/", "assays/targets/{pk}/forget/", "assays/{pk}/sensitivity/"),
        *("specimens/{pk}/hold/lift/", "batches/{pk}/holds/lift/", "batches/{pk}/look-back/"),
        *("api/v1/specimens/{pk}/hold/", "api/v1/batches/{pk}/look-back/"),
        *("api/v1/batches/{pk}/release/", "api/v1/assays/", "api/v1/assays/{pk}/", "api/v1/lab/"),
        *("api/v1/assays/{pk}/targets/{target}/", "api/v1/assays/{id}/ct-values/", "api/v1/layouts/{pk}/"),
    ],
}
PAGES["supervisor"] += [
    "assays/{pk}/validations/new/",
    "assays/{pk}/validations/upload/",
    "validations/{pk}/withdraw/",
]
PAGES["technician"] += ["plates/{barcode}/runs/{number}/lots/"]
WRITES["supervisor"] += [
    *("trace/", "api/v1/trace/hold/", "api/v1/trace/lift/"),
    *("validations/{pk}/", "api/v1/assays/{id}/validations/", "api/v1/assays/{id}/validations/layout/"),
    *("api/v1/validations/{id}/approve/", "api/v1/validations/{id}/withdraw/"),
]
PAGES["technician"] += ["specimens/{pk}/add-assay/", "manifests/{pk}/undo/", "racks/{pk}/empty/"]
PAGES["admin"] += ["subjects/{pk}/erase/"]
WRITES["viewer"] += ["specimens/change/"]  # for printing labels; its services check the role
WRITES.setdefault("admin", []).append("api/v1/subjects/{pk}/erase/")
PAGES["technician"] += ["orders/{pk}/cancel/"]
PAGES["supervisor"] += ["deliveries/{pk}/abandon/", "analyser-results/{pk}/as/{assay_id}/"]
PAGES["admin"] += ["exchange/", "senders/{pk}/", "destinations/{pk}/", "destinations/{pk}/remove/"]
WRITES["supervisor"] += [
    *("orders/{pk}/join/", "analyser-tests/{pk}/forget/", "api/v1/orders/{pk}/join/"),
    *("api/v1/deliveries/{pk}/abandon/", "api/v1/analyser-tests/", "api/v1/analyser-tests/{pk}/"),
]
WRITES["admin"] += [
    *("api/v1/exchange/", "api/v1/senders/", "api/v1/senders/{pk}/"),
    *("api/v1/destinations/", "api/v1/destinations/{pk}/"),
]
WRITES["supervisor"] += ["features/choose/"]
PAGES["technician"] += ["batches/queue/", "bench/{barcode}/strokes/"]
WRITES["supervisor"] += [
    *("assays/{pk}/designs/", "assays/{pk}/designs/{design}/retire/"),
    *("api/v1/assays/{id}/designs/", "api/v1/assays/{id}/designs/{design}/"),
]


def least_role(route, method):
    for table in [PAGES] if method == "get" else [PAGES, WRITES]:
        if role := next((role for role, listed in table.items() if route in listed), None):
            return role
    return "viewer" if method == "get" else "technician"


def methods_of(route):
    view = ROUTES[route]
    if not route.startswith("api/"):
        return ["get", "post"]
    offered = getattr(view, "actions", None) or dir(getattr(view, "view_class", None))
    return [method for method in ("get", "post", "put", "patch", "delete") if method in offered] or ["get"]


def send(client, method, address):
    data = {"data": {"batch": Batch.objects.first().pk}} if address == "/batches/retests/" else {}
    return getattr(client, method)(address, **data)


def send_and_undo(client, method, address):
    with transaction.atomic():
        response = send(client, method, address)
        transaction.set_rollback(True)
    return response


def everything():
    models = [*apps.get_app_config("lab").get_models(), *apps.get_app_config("accounts").get_models()]
    return {model: list(model.objects.order_by("pk").values()) for model in models}


def test_the_tables_name_only_addresses_that_exist():
    listed = {route for table in (PAGES, WRITES) for group in table.values() for route in group}
    assert listed | NO_LOGIN <= ROUTES.keys()


def test_each_role_reaches_its_own_addresses_and_no_others(lab, subtests):
    """One test, since filling the lab and finding its addresses take as long as visiting them."""
    full = FullLab(lab)
    addresses = {route: full.address(route) for route in ROUTES.keys() - NO_LOGIN}
    for route in ("assays/{pk}/sensitivity/", "api/v1/assays/{id}/sensitivity/"):
        addresses[route] += "?specimens=2"  # the least to simulate
    visits = [
        (method, route, address) for route, address in addresses.items() for method in methods_of(route)
    ]
    # First: a job that has waited 20 seconds is done by whoever looks at it next.
    with subtests.test("a viewer reaches its own, and changes nothing at any address"):
        clients = clients_of(lab, lab.viewer)
        before = everything()
        for method, route, address in visits:
            if route.startswith("api/"):
                send(clients[0], method, address)  # REST takes a session too
        wrong = answered_wrongly(clients, "viewer", visits, send)
        assert everything() == before
        assert wrong == {}
    with subtests.test("without a login no address answers"):
        assert answered_without_a_login(visits) == {}
    for role in ROLES[1:]:
        with subtests.test(role):
            assert answered_wrongly(clients_of(lab, getattr(lab, role)), role, visits, send_and_undo) == {}


def answered_without_a_login(visits):
    stranger, wrong = Client(), {}
    for method, route, address in visits:
        response = send_and_undo(stranger, method, address)
        sent_to_log_in = response.status_code == 302 and response.url.startswith("/login/")
        if not sent_to_log_in and response.status_code != 401:
            wrong[method, route] = response.status_code
    return wrong


def clients_of(lab, user):
    pages = lab.client(user)
    pages.get("/password/")  # or each visit would note the session's activity again, only to be undone
    return pages, Client(headers={"Authorization": f"Token {lab.token(user)}"})


def answered_wrongly(clients, role, visits, send):
    (pages, api), wrong = clients, {}
    for method, route, address in visits:
        status = send(api if route.startswith("api/") else pages, method, address).status_code
        allowed = ROLES.index(role) >= ROLES.index(least_role(route, method))
        if (status != 405 and (status == 403) == allowed) or status in (401, 404) or status >= 500:
            wrong[method, route] = status
    return wrong
