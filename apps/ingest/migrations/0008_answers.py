from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("ingest", "0007_adopt_namesakes"),
    ]

    operations = [
        migrations.AddField(
            model_name="upload",
            name="answers",
            field=models.JSONField(
                blank=True, default=dict, help_text="The choice made, by a question's code."
            ),
        ),
        migrations.AddField(
            model_name="upload",
            name="folder",
            field=models.CharField(
                blank=True,
                db_default="",
                default="",
                help_text="Shared by files that came together.",
                max_length=64,
            ),
        ),
        migrations.AddField(
            model_name="upload",
            name="overwrite",
            field=models.BooleanField(
                db_default=False,
                default=False,
                help_text="Each question that is not answered takes its first choice.",
            ),
        ),
    ]
