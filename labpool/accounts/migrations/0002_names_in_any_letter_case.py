"""Of accounts whose names differ only in letter case, the oldest gets the key. All keep their names."""

import unicodedata

from django.db import migrations, models


def give_keys(apps, schema_editor):
    accounts, oldest = apps.get_model("accounts", "User").objects, {}
    for pk, name in accounts.order_by("pk").values_list("pk", "username"):
        oldest.setdefault(unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).casefold()), pk)
    for key, pk in oldest.items():
        accounts.filter(pk=pk).update(name_key=key)


class Migration(migrations.Migration):
    dependencies = [("accounts", "0001_initial")]

    operations = [
        # A restore has dropped it already, in order to load such accounts into PostgreSQL.
        migrations.RunSQL(
            "DROP INDEX IF EXISTS one_account_a_name",
            state_operations=[migrations.RemoveConstraint("user", "one_account_a_name")],
        ),
        migrations.AddField("user", "name_key", models.TextField(editable=False, null=True, unique=True)),
        migrations.RunPython(give_keys),
    ]
