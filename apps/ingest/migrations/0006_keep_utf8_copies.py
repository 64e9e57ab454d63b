from typing import Any

from django.db import migrations


def keep(apps: Any, schema_editor: Any) -> None:
    from apps.ingest.upgrades.encodings import keep_utf8_copies  # every command loads the migrations

    keep_utf8_copies(apps.get_model("ingest.Upload").objects.all())


class Migration(migrations.Migration):
    dependencies = [("ingest", "0005_utf8_copies")]

    operations = [migrations.RunPython(keep, migrations.RunPython.noop)]
