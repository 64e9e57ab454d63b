from django.db import migrations, models

RECORDS = [
    "condition",
    "deployment",
    "fish",
    "member",
    "outage",
    "place",
    "reach",
    "reachevent",
    "receiver",
    "releasegroup",
    "river",
    "silentline",
    "station",
    "tag",
    "tagcode",
    "testtag",
]
CAUSES = [("upload", "Upload"), ("undo", "Undo of upload"), ("leftover", "No longer in upload")]


class Migration(migrations.Migration):
    """Only the choices change, so no table is touched."""

    dependencies = [("studies", "0009_timezone_is_known")]

    operations = [
        migrations.AlterField(
            f"historical{name}",
            "history_cause",
            models.CharField(blank=True, choices=CAUSES, max_length=20, null=True),
        )
        for name in RECORDS
    ]
