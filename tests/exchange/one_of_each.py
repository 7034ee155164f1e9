"""One of everything that the exchange has, for the tests that visit every address."""

from labpool.formats.messages.hl7_writing import escape
from labpool.lab.models import Delivery, Order
from labpool.lab.services.exchange import deliveries, partners, queueing, receiving, sample_results
from tests.formats.messages.messages import cobas_said, order


def add_to(lab, assay, pool, text):
    """Gives the records by the first part of their addresses."""
    sender = partners.save_sender(user=lab.admin, application=text, tests={text: assay.code})
    destination = partners.save_destination(
        user=lab.admin, name=text, kind="webhook", address="http://127.0.0.1:9/"
    )
    partners.destinations().update(cursor=0)
    queueing.catch_up()
    deliveries.record_failed(deliveries.next_for(destination)[0], text, refused=True)
    said = escape(text)
    messages = [
        order(f"{said}o", said, said, pid=f"PID|1||{said}||{said}", sender=said),
        order(sender=f"{said}x"),
        cobas_said(pool.label, "Detected"),
        cobas_said(said, said),
    ]
    receipts = receiving.receive_file(user=lab.technician, name=text, data=b"".join(messages))
    result = sample_results.waiting().first()
    analytes = {"HIV": assay.rules.analyte_names[0], text: ""}
    meaning = sample_results.name_test(
        user=lab.supervisor, analyser=result.analyser, test=result.test, assay=assay, analytes=analytes
    )
    return {
        "senders": sender,
        "destinations": destination,
        "deliveries": Delivery.objects.earliest("id"),
        "orders": Order.objects.get(),
        "messages": receipts[1].message,
        "analyser-results": result,
        "analyser-tests": meaning,
    }
