from typing import Any

from django.db import migrations

from apps.ingest.upgrades.times import marked_as_old


def mark(apps: Any, schema_editor: Any) -> None:
    uploads = apps.get_model("ingest.Upload")._base_manager
    for key in list(uploads.filter(report__isnull=False).values_list("pk", flat=True)):
        row = uploads.filter(pk=key)
        row.update(report=marked_as_old(row.values_list("report", flat=True).get()))


class Migration(migrations.Migration):
    dependencies = [("ingest", "0008_answers")]

    operations = [migrations.RunPython(mark, migrations.RunPython.noop)]
