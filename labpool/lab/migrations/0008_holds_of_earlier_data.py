from django.db import migrations

from labpool.accounts import append_only


def carry_over(apps, editor):
    """What the new columns would have said, as far as the audit log tells."""
    entries = apps.get_model("accounts", "AuditEntry").objects.order_by("id")
    apps.get_model("lab", "Batch").objects.update(is_assessed=False)

    mappings = apps.get_model("lab", "TargetMapping").objects
    for entry in entries.filter(action="target mapped").select_related("user"):
        is_senior = entry.user is not None and entry.user.role in ("supervisor", "admin")
        mappings.filter(assay=entry.subject_id, name=entry.after["name"]).update(by_supervisor=is_senior)

    wells = apps.get_model("lab", "Well").objects
    marked = wells.filter(stage="pooling", batch__pooled_at__isnull=False).values("plate")
    late = wells.filter(stage="retest", plate__in=marked)
    for batch in late.values_list("batch", flat=True).distinct():
        laid = entries.filter(subject_type="batch", subject_id=batch, action__contains="laid out")
        times = {place: entry.at for entry in laid for place in entry.after.values()}
        for pk, plate, position in list(
            late.filter(batch=batch).values_list("id", "plate__barcode", "position")
        ):
            wells.filter(pk=pk).update(laid_at=times.get(f"{plate} {position}"))


class Migration(migrations.Migration):
    dependencies = [("lab", "0007_holds")]

    operations = [
        migrations.RunPython(
            lambda apps, editor: append_only.protect(editor.connection, ["lab_overridenote"]),
            lambda apps, editor: append_only.unprotect(editor.connection, ["lab_overridenote"]),
        ),
        migrations.RunPython(carry_over, migrations.RunPython.noop),
    ]
