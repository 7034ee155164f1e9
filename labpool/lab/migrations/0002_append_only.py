from django.db import migrations

from labpool.accounts import append_only

TABLES = ("accounts_auditentry", "lab_call", "lab_reading", "lab_release", "lab_signoff")


class Migration(migrations.Migration):
    dependencies = [("accounts", "0001_initial"), ("lab", "0001_initial")]

    operations = [
        migrations.RunPython(
            lambda apps, editor: append_only.protect(editor.connection, TABLES),
            lambda apps, editor: append_only.unprotect(editor.connection, TABLES),
        )
    ]
