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
]


def columns() -> dict[str, models.Field]:
    return {
        "history_cause": models.CharField(
            blank=True, choices=[("upload", "Upload"), ("undo", "Undo of upload")], max_length=20, null=True
        ),
        "history_upload": models.ForeignKey(
            "ingest.upload",
            models.DO_NOTHING,
            blank=True,
            db_constraint=False,
            db_index=False,
            null=True,
            related_name="+",
        ),
    }


class Migration(migrations.Migration):
    dependencies = [
        ("ingest", "0002_after_upload"),
        ("studies", "0004_river_conditions"),
    ]

    operations = [
        migrations.AddField(f"historical{record}", name, field)
        for record in RECORDS
        for name, field in columns().items()
    ]
