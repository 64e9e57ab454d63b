from typing import Any

from django.db import migrations

from apps.ingest.upgrades.times import OLD_READING


def mark(apps: Any, schema_editor: Any) -> None:
    uploads = apps.get_model("ingest.Upload")._base_manager
    uploads.filter(report__isnull=False).exclude(kind="archive").update(answers=OLD_READING)


class Migration(migrations.Migration):
    dependencies = [("ingest", "0008_answers")]

    operations = [migrations.RunPython(mark, migrations.RunPython.noop)]
