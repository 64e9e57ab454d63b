from django.db import migrations, models

RECORDS = ["decision", "screening"]
CAUSES = [("upload", "Upload"), ("undo", "Undo of upload"), ("leftover", "No longer in upload")]


class Migration(migrations.Migration):
    """Only the choices change, so no table is touched."""

    dependencies = [("tracks", "0005_false_hit_percent")]

    operations = [
        migrations.AlterField(
            f"historical{name}",
            "history_cause",
            models.CharField(blank=True, choices=CAUSES, max_length=20, null=True),
        )
        for name in RECORDS
    ]
