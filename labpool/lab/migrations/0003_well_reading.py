from django.db import migrations


class Migration(migrations.Migration):
    """Only the model's name changes: its table and triggers stay."""

    dependencies = [("lab", "0002_append_only")]

    operations = [
        migrations.SeparateDatabaseAndState(
            state_operations=[
                migrations.RenameModel("Reading", "WellReading"),
                migrations.AlterModelTable("WellReading", "lab_reading"),
            ]
        )
    ]
