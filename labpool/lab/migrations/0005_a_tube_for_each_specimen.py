"""Each specimen gets a tube of its own, with the same id, and no specimen's rack or position changes.

The rules for names and slots are repeated here, as they must stay what they were when this was written.
"""

from itertools import islice

from django.core.management.color import no_style
from django.db import migrations
from django.db.models import Max, Min

SHAPES = {24: (4, 6), 48: (6, 8), 50: (5, 10), 81: (9, 9), 96: (8, 12), 100: (10, 10), 384: (16, 24)}

# Every tube that is still wanted keeps its slot, since nothing says which of two came last. Of the others,
# the last to be finished is the last that was known to stand there.
PLACE = """
INSERT INTO lab_placement (tube_id, rack_id, position, written, placed_at, placed_by_id)
SELECT id, rack_id, position, written, registered_at, registered_by_id
FROM (
    SELECT *, RANK() OVER (
        PARTITION BY rack_id, position
        ORDER BY wanted DESC, CASE WHEN wanted = 0 THEN ended END DESC NULLS FIRST,
            CASE WHEN wanted = 0 THEN id END DESC
    ) AS recency
    FROM (
        SELECT s.id, r.id AS rack_id, p.position, p.written, s.registered_at, s.registered_by_id,
            CASE WHEN s.batch_id IS NULL THEN s.closed_at ELSE b.finished_at END AS ended,
            CASE WHEN s.status IN ('waiting', 'batched') OR w.specimen_id IS NOT NULL THEN 1 ELSE 0 END
                AS wanted
        FROM lab_specimen s
        JOIN rack_spelling n ON n.written = s.rack
        JOIN lab_rack r ON r.key = n.key
        JOIN slot_spelling p ON p.assay_id = s.assay_id AND p.written = s.position
        LEFT JOIN lab_batch b ON b.id = s.batch_id
        LEFT JOIN (SELECT DISTINCT specimen_id FROM lab_specimenoutcome WHERE standing = 'withdrawn') w
            ON w.specimen_id = s.id
    ) placed
) ranked
WHERE recency = 1
ORDER BY id
"""


def _standard_slot(slot, size, order):
    rows, columns = SHAPES[size]
    if not slot.isdecimal() or int(slot) > size:
        return slot
    if order == "column":
        column, row = divmod(int(slot) - 1, rows)
    else:
        row, column = divmod(int(slot) - 1, columns)
    return f"{chr(ord('A') + row)}{column + 1}"


def _make_racks(apps, cursor, assays):
    """A rack is spelt as its first tube spelt it."""
    rack = apps.get_model("lab", "Rack")
    named = apps.get_model("lab", "Specimen").objects.exclude(rack="").values_list("rack")
    names = named.annotate(assay=Max("assay_id"), first=Min("id")).order_by("first").iterator()
    cursor.execute('CREATE TEMPORARY TABLE rack_spelling (written text PRIMARY KEY, "key" text)')
    while chunk := list(islice(names, 2000)):
        racks = []
        for name, assay, _ in chunk:
            rows, columns = SHAPES[assays[assay].rack_size]
            racks.append(rack(name=name, key=" ".join(name.casefold().split()), rows=rows, columns=columns))
        rack.objects.bulk_create(racks, ignore_conflicts=True)
        cursor.executemany("INSERT INTO rack_spelling VALUES (%s, %s)", [(r.name, r.key) for r in racks])


def _spell_slots(cursor, assays):
    cursor.execute("SELECT DISTINCT assay_id, position FROM lab_specimen WHERE position <> ''")
    slots = [
        (assay, slot, _standard_slot(slot, assays[assay].rack_size, assays[assay].rack_order))
        for assay, slot in cursor.fetchall()
    ]
    cursor.execute(
        "CREATE TEMPORARY TABLE slot_spelling "
        "(assay_id bigint, written text, position text, PRIMARY KEY (assay_id, written))"
    )
    cursor.executemany("INSERT INTO slot_spelling VALUES (%s, %s, %s)", slots)


def give_tubes(apps, schema_editor):
    connection = schema_editor.connection
    assays = apps.get_model("lab", "Assay").objects.in_bulk()
    with connection.cursor() as cursor:
        cursor.execute("INSERT INTO lab_tube (id, barcode) SELECT id, barcode FROM lab_specimen ORDER BY id")
        for statement in connection.ops.sequence_reset_sql(no_style(), [apps.get_model("lab", "Tube")]):
            cursor.execute(statement)
        _make_racks(apps, cursor, assays)
        _spell_slots(cursor, assays)
        if connection.vendor == "postgresql":  # it knows nothing yet of the sizes of these
            cursor.execute("ANALYZE rack_spelling, slot_spelling, lab_rack, lab_tube")
        cursor.execute(PLACE)
        cursor.execute("UPDATE lab_specimen SET tube_id = id")
        if connection.vendor == "postgresql":
            cursor.execute("ANALYZE lab_specimen, lab_placement")
        cursor.execute("DROP TABLE rack_spelling")
        cursor.execute("DROP TABLE slot_spelling")


class Migration(migrations.Migration):
    dependencies = [("lab", "0004_tubes_and_racks")]

    operations = [migrations.RunPython(give_tubes)]
