import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import labpool.clock


class Migration(migrations.Migration):
    dependencies = [
        ("lab", "0006_validation_studies"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField(
            model_name="batch",
            name="is_assessed",
            field=models.BooleanField(default=True),
        ),
        migrations.AddField(
            model_name="resultsimport",
            name="doubts",
            field=models.JSONField(default=list),
        ),
        migrations.AddField(
            model_name="resultsimport",
            name="identified",
            field=models.BooleanField(null=True),
        ),
        migrations.AddField(
            model_name="resultsimport",
            name="imported_by",
            field=models.ForeignKey(
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to=settings.AUTH_USER_MODEL,
            ),
        ),
        migrations.AddField(
            model_name="run",
            name="discard_reason",
            field=models.TextField(blank=True),
        ),
        migrations.AddField(
            model_name="run",
            name="discarded_at",
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name="run",
            name="discarded_by",
            field=models.ForeignKey(
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to=settings.AUTH_USER_MODEL,
            ),
        ),
        migrations.AddField(
            model_name="run",
            name="request_key",
            field=models.CharField(blank=True, max_length=64),
        ),
        migrations.AddField(
            model_name="specimenoutcome",
            name="hold",
            field=models.CharField(max_length=16, null=True),
        ),
        migrations.AddField(
            model_name="targetmapping",
            name="by_supervisor",
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name="well",
            name="laid_at",
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name="wellcall",
            name="by_supervisor",
            field=models.BooleanField(null=True),
        ),
        migrations.AlterField(
            model_name="run",
            name="status",
            field=models.CharField(
                choices=[
                    ("incomplete", "Controls missing"),
                    ("passed", "Controls passed"),
                    ("failed", "Controls failed"),
                    ("discarded", "Discarded"),
                ],
                default="incomplete",
                max_length=10,
            ),
        ),
        migrations.CreateModel(
            name="LookBack",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("kind", models.CharField(max_length=16)),
                ("message", models.TextField()),
                ("settled_at", models.DateTimeField(null=True)),
                (
                    "batch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="look_backs", to="lab.batch"
                    ),
                ),
                (
                    "release",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="look_back",
                        to="lab.release",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="OverrideNote",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("note", models.TextField()),
                ("noted_at", models.DateTimeField(default=labpool.clock.now)),
                (
                    "batch",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="override_notes",
                        to="lab.batch",
                    ),
                ),
                (
                    "call",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="lab.wellcall"
                    ),
                ),
                (
                    "noted_by",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("batch", "call"), name="one_note_an_override")
                ],
            },
        ),
        migrations.CreateModel(
            name="SpecimenHold",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("reason", models.TextField()),
                ("placed_at", models.DateTimeField(default=labpool.clock.now)),
                ("lifted_at", models.DateTimeField(null=True)),
                (
                    "placed_by",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "specimen",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="holds", to="lab.specimen"
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("lifted_at__isnull", True)),
                        fields=("specimen",),
                        name="one_hold_a_specimen",
                    )
                ],
            },
        ),
    ]
