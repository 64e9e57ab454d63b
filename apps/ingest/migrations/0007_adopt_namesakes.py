from typing import Any

from django.db import migrations


def adopt(apps: Any, schema_editor: Any) -> None:
    for study in list(apps.get_model("studies.Study").objects.values_list("pk", flat=True)):
        from apps.ingest.upgrades.namesakes import adopt_namesakes  # every command loads the migrations

        adopt_namesakes(apps, study)


class Migration(migrations.Migration):
    dependencies = [
        ("ingest", "0006_keep_utf8_copies"),
        ("studies", "0006_fates_and_tag_life"),
    ]

    operations = [migrations.RunPython(adopt, migrations.RunPython.noop)]
