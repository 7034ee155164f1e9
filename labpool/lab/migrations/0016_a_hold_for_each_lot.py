from django.db import migrations, models


def have_open_batches_assessed_again(apps, editor):
    """Their stored outcomes say what may be released by the earlier rules."""
    apps.get_model("lab", "Batch").objects.exclude(step__in=["done", "cancelled"]).update(is_assessed=False)


class Migration(migrations.Migration):
    dependencies = [
        ("lab", "0015_features_to_show"),
    ]

    operations = [
        migrations.RemoveConstraint(
            model_name="specimenhold",
            name="one_hold_a_specimen",
        ),
        migrations.AddField(
            model_name="specimenhold",
            name="traced",
            field=models.TextField(blank=True),
        ),
        migrations.RunPython(have_open_batches_assessed_again, migrations.RunPython.noop),
    ]
