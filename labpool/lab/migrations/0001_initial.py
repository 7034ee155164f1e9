import uuid

import django.core.validators
import django.db.models.deletion
import django.db.models.functions.text
from django.conf import settings
from django.db import migrations, models

import labpool.clock
import labpool.lab.models.assay


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Assay",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("code", models.SlugField(max_length=32, unique=True)),
                ("name", models.CharField(max_length=100)),
                ("is_active", models.BooleanField(default=True, verbose_name="in use")),
                ("created_at", models.DateTimeField(default=labpool.clock.now, editable=False)),
                (
                    "max_pool_size",
                    models.PositiveIntegerField(
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(1000),
                        ],
                        verbose_name="largest validated pool",
                    ),
                ),
                (
                    "prevalence",
                    models.FloatField(
                        default=0.01,
                        validators=[
                            django.core.validators.MinValueValidator(0.0),
                            django.core.validators.MaxValueValidator(1.0),
                        ],
                        verbose_name="starting prevalence",
                    ),
                ),
                ("methods", models.JSONField(default=labpool.lab.models.assay.default_methods)),
                (
                    "clearing",
                    models.CharField(
                        choices=[("reconcile", "Reconcile"), ("paper", "Paper")],
                        default="reconcile",
                        max_length=12,
                    ),
                ),
                (
                    "separate_releaser",
                    models.BooleanField(default=False, verbose_name="a second person releases"),
                ),
                ("analytes", models.JSONField(blank=True, default=list)),
                ("internal_control", models.CharField(blank=True, max_length=64)),
                (
                    "internal_control_cutoff",
                    models.FloatField(
                        default=40.0,
                        validators=[
                            django.core.validators.MinValueValidator(1.0),
                            django.core.validators.MaxValueValidator(60.0),
                        ],
                        verbose_name="internal control's Ct cut-off",
                    ),
                ),
                (
                    "earliest_ct",
                    models.FloatField(
                        default=5.0,
                        validators=[
                            django.core.validators.MinValueValidator(0.0),
                            django.core.validators.MaxValueValidator(30.0),
                        ],
                        verbose_name="earliest plausible Ct",
                    ),
                ),
                (
                    "plate_size",
                    models.PositiveSmallIntegerField(
                        choices=[(96, "96 wells"), (384, "384 wells")], default=96
                    ),
                ),
                (
                    "fill_order",
                    models.CharField(
                        choices=[("column", "Column"), ("row", "Row")], default="column", max_length=8
                    ),
                ),
                ("positive_control_wells", models.JSONField(blank=True, default=list)),
                ("negative_control_wells", models.JSONField(blank=True, default=list)),
                (
                    "rack_size",
                    models.PositiveSmallIntegerField(
                        choices=[
                            (24, "24 tubes (4 × 6)"),
                            (48, "48 tubes (6 × 8)"),
                            (50, "50 tubes (5 × 10)"),
                            (81, "81 tubes (9 × 9)"),
                            (96, "96 tubes (8 × 12)"),
                            (100, "100 tubes (10 × 10)"),
                            (384, "384 tubes (16 × 24)"),
                        ],
                        default=96,
                    ),
                ),
                (
                    "rack_order",
                    models.CharField(
                        choices=[("column", "Column"), ("row", "Row")], default="column", max_length=8
                    ),
                ),
                (
                    "aliquot_volume",
                    models.FloatField(
                        validators=[
                            django.core.validators.MinValueValidator(0.1),
                            django.core.validators.MaxValueValidator(100000.0),
                        ],
                        verbose_name="aliquot (µL)",
                    ),
                ),
                (
                    "least_pool_volume",
                    models.FloatField(
                        blank=True,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(0.1),
                            django.core.validators.MaxValueValidator(100000.0),
                        ],
                        verbose_name="least volume for extraction (µL)",
                    ),
                ),
                (
                    "well_capacity",
                    models.FloatField(
                        blank=True,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(0.1),
                            django.core.validators.MaxValueValidator(100000.0),
                        ],
                        verbose_name="a well holds (µL)",
                    ),
                ),
                (
                    "specimen_volume",
                    models.FloatField(
                        blank=True,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(0.1),
                            django.core.validators.MaxValueValidator(100000.0),
                        ],
                        verbose_name="usable volume of a specimen (µL)",
                    ),
                ),
                (
                    "max_aliquots",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(100),
                        ],
                        verbose_name="aliquots a specimen can spare",
                    ),
                ),
                (
                    "sensitivity",
                    models.FloatField(
                        default=0.95,
                        validators=[
                            django.core.validators.MinValueValidator(0.5),
                            django.core.validators.MaxValueValidator(1.0),
                        ],
                    ),
                ),
                (
                    "specificity",
                    models.FloatField(
                        default=0.99,
                        validators=[
                            django.core.validators.MinValueValidator(0.5),
                            django.core.validators.MaxValueValidator(1.0),
                        ],
                    ),
                ),
                (
                    "least_sensitivity",
                    models.FloatField(
                        blank=True,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(0.0),
                            django.core.validators.MaxValueValidator(1.0),
                        ],
                        verbose_name="least acceptable sensitivity",
                    ),
                ),
                ("ct_values", models.JSONField(blank=True, default=list)),
                (
                    "robot",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("tecan", "Tecan"),
                            ("csv", "Hamilton or Biomek"),
                            ("ot2", "Opentrons OT-2"),
                            ("flex", "Opentrons Flex"),
                        ],
                        max_length=8,
                    ),
                ),
                ("robot_settings", models.JSONField(blank=True, default=dict)),
                (
                    "instrument",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("quantstudio", "QuantStudio"),
                            ("cfx", "Bio-Rad CFX"),
                            ("lightcycler", "LightCycler 480"),
                        ],
                        max_length=16,
                    ),
                ),
            ],
            options={
                "ordering": ["code"],
                "constraints": [
                    models.UniqueConstraint(
                        django.db.models.functions.text.Lower("code"), name="one_assay_a_code"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Batch",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("created_at", models.DateTimeField(db_index=True, default=labpool.clock.now)),
                ("request_key", models.CharField(max_length=64, null=True, unique=True)),
                ("frozen_rules", models.JSONField()),
                (
                    "clearing",
                    models.CharField(choices=[("reconcile", "Reconcile"), ("paper", "Paper")], max_length=12),
                ),
                (
                    "method",
                    models.CharField(
                        choices=[
                            ("individual", "Individual"),
                            ("single", "Single"),
                            ("double", "Double"),
                            ("random", "Random"),
                            ("paired", "Paired"),
                            ("multi", "Multi"),
                        ],
                        max_length=12,
                    ),
                ),
                ("rounds", models.PositiveSmallIntegerField()),
                ("seed", models.BigIntegerField()),
                ("cohort", models.CharField(blank=True, max_length=100)),
                ("prevalence", models.FloatField()),
                ("prevalence_basis", models.CharField(max_length=300)),
                ("specimen_count", models.PositiveIntegerField()),
                ("pool_count", models.PositiveIntegerField()),
                ("pool_size", models.PositiveIntegerField()),
                ("paper_pool_size", models.PositiveIntegerField()),
                ("expected_tests", models.FloatField()),
                ("pooled_at", models.DateTimeField(null=True)),
                ("cancelled_reason", models.TextField(blank=True)),
                (
                    "step",
                    models.CharField(
                        choices=[
                            ("pooling", "Being pooled"),
                            ("results", "Awaiting results"),
                            ("retest", "To retest"),
                            ("retest_results", "Awaiting retest results"),
                            ("release", "To release"),
                            ("done", "Released"),
                            ("cancelled", "Cancelled"),
                        ],
                        db_index=True,
                        default="pooling",
                        max_length=16,
                    ),
                ),
                ("counts", models.JSONField(default=dict)),
                ("attention", models.JSONField(default=list)),
                ("tests_used", models.PositiveIntegerField(default=0)),
                ("finished_at", models.DateTimeField(null=True)),
                ("turnaround", models.DurationField(null=True)),
                (
                    "assay",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="batches", to="lab.assay"
                    ),
                ),
                (
                    "created_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Job",
            fields=[
                (
                    "id",
                    models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("import_specimens", "Import Specimens"),
                            ("make_batch", "Make Batch"),
                            ("batch_document", "Batch Document"),
                            ("simulate", "Simulate"),
                        ],
                        max_length=20,
                    ),
                ),
                ("title", models.CharField(max_length=400)),
                ("arguments", models.JSONField(default=dict)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("queued", "Queued"),
                            ("running", "Running"),
                            ("done", "Done"),
                            ("refused", "Refused"),
                            ("failed", "Failed"),
                        ],
                        db_index=True,
                        default="queued",
                        max_length=8,
                    ),
                ),
                ("queued_at", models.DateTimeField(default=labpool.clock.now)),
                ("started_at", models.DateTimeField(null=True)),
                ("finished_at", models.DateTimeField(null=True)),
                ("result", models.JSONField(default=dict)),
                ("errors", models.JSONField(default=list)),
                ("question", models.CharField(blank=True, max_length=16)),
                (
                    "user",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Lab",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "name",
                    models.CharField(
                        blank=True,
                        help_text="Printed on every report.",
                        max_length=120,
                        verbose_name="name of the lab",
                    ),
                ),
                (
                    "paper",
                    models.CharField(
                        choices=[("a4", "A4"), ("letter", "Letter")], default="a4", max_length=8
                    ),
                ),
            ],
            options={
                "constraints": [models.CheckConstraint(condition=models.Q(("id", 1)), name="one_lab")],
            },
        ),
        migrations.CreateModel(
            name="Layout",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[("results", "Results"), ("specimens", "Specimens")], max_length=10
                    ),
                ),
                ("signature", models.CharField(max_length=64)),
                ("columns", models.JSONField()),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("kind", "signature"), name="one_choice_a_layout")
                ],
            },
        ),
        migrations.CreateModel(
            name="Plate",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("barcode", models.CharField(max_length=64, unique=True)),
                ("size", models.PositiveSmallIntegerField()),
                ("frozen_rules", models.JSONField()),
                ("created_at", models.DateTimeField(default=labpool.clock.now)),
                ("voided_at", models.DateTimeField(null=True)),
                ("void_reason", models.TextField(blank=True)),
                ("version", models.PositiveIntegerField(default=0)),
                (
                    "assay",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="plates", to="lab.assay"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Pool",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("label", models.CharField(max_length=32, unique=True)),
                ("round", models.CharField(max_length=1)),
                ("number", models.PositiveIntegerField()),
                ("size", models.PositiveIntegerField()),
                (
                    "batch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="pools", to="lab.batch"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Run",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.PositiveSmallIntegerField()),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("incomplete", "Controls missing"),
                            ("passed", "Controls passed"),
                            ("failed", "Controls failed"),
                        ],
                        default="incomplete",
                        max_length=10,
                    ),
                ),
                ("problem", models.TextField(blank=True)),
                ("started_at", models.DateTimeField(default=labpool.clock.now)),
                (
                    "plate",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="runs",
                        to="lab.plate",
                    ),
                ),
                (
                    "started_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["number"],
            },
        ),
        migrations.CreateModel(
            name="SignOff",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("analyte", models.CharField(max_length=100)),
                ("note", models.TextField()),
                ("signed_at", models.DateTimeField(default=labpool.clock.now)),
                (
                    "pool",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="sign_offs", to="lab.pool"
                    ),
                ),
                (
                    "signed_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Specimen",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("barcode", models.CharField(max_length=64)),
                ("barcode_key", models.CharField(editable=False, max_length=192)),
                ("search_key", models.CharField(editable=False, max_length=192)),
                ("rack", models.CharField(blank=True, max_length=64)),
                ("position", models.CharField(blank=True, max_length=4)),
                ("cohort", models.CharField(blank=True, max_length=100)),
                ("reference", models.CharField(blank=True, max_length=100)),
                ("collected_at", models.DateTimeField(blank=True, null=True)),
                ("urgent", models.BooleanField(default=False)),
                ("extra", models.JSONField(blank=True, default=dict)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("waiting", "Waiting"),
                            ("batched", "In a batch"),
                            ("finished", "Finished"),
                            ("rejected", "Rejected"),
                        ],
                        default="waiting",
                        max_length=10,
                    ),
                ),
                ("registered_at", models.DateTimeField(default=labpool.clock.now)),
                ("closed_at", models.DateTimeField(blank=True, null=True)),
                ("closed_reason", models.TextField(blank=True)),
                ("missed_pools", models.BooleanField(default=False)),
                (
                    "assay",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="specimens",
                        to="lab.assay",
                    ),
                ),
                (
                    "batch",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="specimens",
                        to="lab.batch",
                    ),
                ),
                (
                    "registered_by",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Release",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("reference", models.CharField(blank=True, max_length=100)),
                ("analyte", models.CharField(max_length=100)),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("released", "Released"),
                            ("corrected", "Corrected"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        max_length=10,
                    ),
                ),
                (
                    "outcome",
                    models.CharField(
                        choices=[
                            ("pending", "Pending"),
                            ("retest", "Retest"),
                            ("provisional", "Provisional"),
                            ("negative", "Negative"),
                            ("positive", "Positive"),
                            ("inconclusive", "Inconclusive"),
                            ("invalid", "Invalid"),
                        ],
                        max_length=12,
                    ),
                ),
                ("reason", models.TextField()),
                ("pool_size", models.PositiveIntegerField(null=True)),
                ("replaces", models.CharField(blank=True, max_length=12)),
                ("at", models.DateTimeField(default=labpool.clock.now)),
                (
                    "by",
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
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="releases",
                        to="lab.specimen",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Member",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "pool",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="members",
                        to="lab.pool",
                    ),
                ),
                (
                    "specimen",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="memberships",
                        to="lab.specimen",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="SpecimenOutcome",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("analyte", models.CharField(max_length=100)),
                (
                    "value",
                    models.CharField(
                        choices=[
                            ("pending", "Pending"),
                            ("retest", "Retest"),
                            ("provisional", "Provisional"),
                            ("negative", "Negative"),
                            ("positive", "Positive"),
                            ("inconclusive", "Inconclusive"),
                            ("invalid", "Invalid"),
                        ],
                        max_length=12,
                    ),
                ),
                ("reason", models.TextField()),
                ("pool_size", models.PositiveIntegerField(null=True)),
                ("releasable", models.BooleanField(default=False)),
                (
                    "standing",
                    models.CharField(
                        choices=[
                            ("preliminary", "Preliminary"),
                            ("released", "Released"),
                            ("corrected", "Corrected"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        default="preliminary",
                        max_length=12,
                    ),
                ),
                (
                    "batch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="outcomes", to="lab.batch"
                    ),
                ),
                (
                    "release",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="lab.release",
                    ),
                ),
                (
                    "specimen",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="outcomes",
                        to="lab.specimen",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Tally",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("cohort", models.CharField(blank=True, max_length=100)),
                ("day", models.DateField()),
                ("specimens", models.PositiveIntegerField()),
                ("positives", models.FloatField()),
                (
                    "assay",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="tallies",
                        to="lab.assay",
                    ),
                ),
                (
                    "batch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="tallies", to="lab.batch"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="TargetMapping",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200)),
                ("name_key", models.CharField(max_length=600)),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("target", "Target"),
                            ("internal_control", "Internal Control"),
                            ("ignore", "Ignore"),
                        ],
                        max_length=16,
                    ),
                ),
                ("analyte", models.CharField(blank=True, max_length=100)),
                ("target", models.CharField(blank=True, max_length=200)),
                (
                    "assay",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="target_mappings",
                        to="lab.assay",
                    ),
                ),
            ],
            options={
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="Upload",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200)),
                ("sha256", models.CharField(db_index=True, max_length=64)),
                ("size", models.PositiveIntegerField()),
                ("uploaded_at", models.DateTimeField(default=labpool.clock.now)),
                (
                    "uploaded_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="ResultsImport",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("family", models.CharField(max_length=100)),
                ("fingerprint", models.CharField(db_index=True, max_length=64)),
                (
                    "run",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="imports", to="lab.run"
                    ),
                ),
                (
                    "upload",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="results_imports",
                        to="lab.upload",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="InboxItem",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=400)),
                ("stamp", models.CharField(db_index=True, max_length=64)),
                ("found_at", models.DateTimeField(default=labpool.clock.now)),
                ("note", models.TextField(blank=True)),
                ("readable", models.BooleanField(default=True)),
                ("dismissed_at", models.DateTimeField(null=True)),
                (
                    "plate",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="inbox_items",
                        to="lab.plate",
                    ),
                ),
                (
                    "upload",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="inbox_item",
                        to="lab.upload",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Well",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("position", models.CharField(max_length=3)),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("pool", "Pool"),
                            ("specimen", "Specimen"),
                            ("positive_control", "Positive control"),
                            ("negative_control", "Negative control"),
                        ],
                        max_length=16,
                    ),
                ),
                ("label", models.CharField(max_length=64)),
                (
                    "stage",
                    models.CharField(
                        blank=True, choices=[("pooling", "Pooling"), ("retest", "Retest")], max_length=8
                    ),
                ),
                ("aliquot_volume", models.FloatField()),
                ("voided_at", models.DateTimeField(null=True)),
                ("void_reason", models.TextField(blank=True)),
                ("awaits_call", models.BooleanField(default=False)),
                (
                    "batch",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="wells",
                        to="lab.batch",
                    ),
                ),
                (
                    "plate",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="wells",
                        to="lab.plate",
                    ),
                ),
                (
                    "pool",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="wells",
                        to="lab.pool",
                    ),
                ),
                (
                    "specimen",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="wells",
                        to="lab.specimen",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="TransferRecord",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("made_at", models.DateTimeField(default=labpool.clock.now)),
                ("scanned", models.BooleanField(default=True)),
                ("undone_at", models.DateTimeField(null=True)),
                (
                    "made_by",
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
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="transfer_records",
                        to="lab.specimen",
                    ),
                ),
                (
                    "well",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="transfer_records",
                        to="lab.well",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Reading",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("target", models.CharField(blank=True, max_length=200)),
                ("ct", models.FloatField(null=True)),
                ("word", models.CharField(blank=True, max_length=12)),
                ("doubt", models.CharField(blank=True, max_length=12)),
                (
                    "source",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="readings",
                        to="lab.resultsimport",
                    ),
                ),
                (
                    "well",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="readings", to="lab.well"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="WellCall",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("analyte", models.CharField(max_length=100)),
                (
                    "value",
                    models.CharField(
                        choices=[
                            ("positive", "Positive"),
                            ("negative", "Negative"),
                            ("inconclusive", "Inconclusive"),
                            ("invalid", "Invalid"),
                        ],
                        max_length=12,
                    ),
                ),
                ("ct", models.FloatField(null=True)),
                ("reason", models.TextField(blank=True)),
                ("entered_at", models.DateTimeField(default=labpool.clock.now)),
                (
                    "entered_by",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "run",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="calls", to="lab.run"
                    ),
                ),
                (
                    "source",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="lab.resultsimport",
                    ),
                ),
                (
                    "supersedes",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="superseded_by",
                        to="lab.wellcall",
                    ),
                ),
                (
                    "well",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="calls", to="lab.well"
                    ),
                ),
            ],
            options={
                "db_table": "lab_call",
            },
        ),
        migrations.AddConstraint(
            model_name="run",
            constraint=models.UniqueConstraint(fields=("plate", "number"), name="one_run_a_number"),
        ),
        migrations.AddConstraint(
            model_name="signoff",
            constraint=models.UniqueConstraint(fields=("pool", "analyte"), name="one_sign_off_a_pool"),
        ),
        migrations.AddIndex(
            model_name="specimen",
            index=models.Index(
                fields=["search_key"], name="specimen_by_barcode", opclasses=["varchar_pattern_ops"]
            ),
        ),
        migrations.AddIndex(
            model_name="specimen",
            index=models.Index(fields=["status", "assay"], name="specimen_by_status"),
        ),
        migrations.AddIndex(
            model_name="specimen",
            index=models.Index(fields=["reference"], name="specimen_by_reference"),
        ),
        migrations.AddConstraint(
            model_name="specimen",
            constraint=models.UniqueConstraint(
                condition=models.Q(("status__in", ["waiting", "batched"])),
                fields=("assay", "barcode_key"),
                name="one_unfinished_specimen_a_barcode",
            ),
        ),
        migrations.AddConstraint(
            model_name="specimen",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("batch__isnull", True), ("status__in", ["waiting", "rejected"])),
                    models.Q(("batch__isnull", False), ("status__in", ["batched", "finished"])),
                    _connector="OR",
                ),
                name="a_batch_exactly_when_batched",
            ),
        ),
        migrations.AddConstraint(
            model_name="member",
            constraint=models.UniqueConstraint(fields=("pool", "specimen"), name="once_in_a_pool"),
        ),
        migrations.AddIndex(
            model_name="specimenoutcome",
            index=models.Index(
                condition=models.Q(("standing", "withdrawn")), fields=["batch"], name="withdrawn_outcomes"
            ),
        ),
        migrations.AddConstraint(
            model_name="specimenoutcome",
            constraint=models.UniqueConstraint(fields=("specimen", "analyte"), name="one_outcome_an_analyte"),
        ),
        migrations.AddIndex(
            model_name="tally",
            index=models.Index(fields=["assay", "day"], name="tally_by_day"),
        ),
        migrations.AddConstraint(
            model_name="targetmapping",
            constraint=models.UniqueConstraint(fields=("assay", "name_key"), name="one_meaning_a_name"),
        ),
        migrations.AddIndex(
            model_name="well",
            index=models.Index(
                condition=models.Q(("awaits_call", True)), fields=["plate"], name="wells_awaiting_calls"
            ),
        ),
        migrations.AddIndex(
            model_name="well",
            index=models.Index(
                condition=models.Q(("kind", "specimen"), ("stage", "pooling")),
                fields=["batch"],
                name="wells_never_pooled",
            ),
        ),
        migrations.AddConstraint(
            model_name="well",
            constraint=models.UniqueConstraint(fields=("plate", "position"), name="one_well_a_position"),
        ),
        migrations.AddConstraint(
            model_name="well",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(
                        ("batch__isnull", False),
                        ("kind", "pool"),
                        ("pool__isnull", False),
                        ("specimen__isnull", True),
                    ),
                    models.Q(
                        ("batch__isnull", False),
                        ("kind", "specimen"),
                        ("pool__isnull", True),
                        ("specimen__isnull", False),
                    ),
                    models.Q(
                        ("batch__isnull", True),
                        ("kind__in", ["positive_control", "negative_control"]),
                        ("pool__isnull", True),
                        ("specimen__isnull", True),
                    ),
                    _connector="OR",
                ),
                name="one_content_a_well",
            ),
        ),
        migrations.AddConstraint(
            model_name="transferrecord",
            constraint=models.UniqueConstraint(
                condition=models.Q(("undone_at__isnull", True)),
                fields=("well", "specimen"),
                name="one_transfer_a_well",
            ),
        ),
        migrations.AddConstraint(
            model_name="wellcall",
            constraint=models.UniqueConstraint(
                condition=models.Q(("supersedes__isnull", True)),
                fields=("run", "well", "analyte"),
                name="one_first_call",
            ),
        ),
    ]
