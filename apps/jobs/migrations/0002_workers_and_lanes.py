import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("jobs", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Worker",
            fields=[
                ("key", models.CharField(max_length=32, primary_key=True, serialize=False)),
                ("host", models.CharField(max_length=255)),
                ("pid", models.PositiveIntegerField()),
                ("queue", models.CharField(max_length=20)),
                ("version", models.CharField(max_length=100)),
                ("started", models.DateTimeField()),
                ("seen", models.DateTimeField(help_text="Its last sign of life, by the database's clock.")),
            ],
        ),
        migrations.AddField(
            model_name="job",
            name="lane",
            field=models.CharField(
                blank=True,
                db_default="",
                default="",
                help_text="Jobs of one lane run in order, one at a time.",
                max_length=40,
            ),
        ),
        migrations.AddField(
            model_name="job",
            name="parent",
            field=models.ForeignKey(
                blank=True,
                help_text="The job that runs this one.",
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="parts",
                to="jobs.job",
            ),
        ),
    ]
