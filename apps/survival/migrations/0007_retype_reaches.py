from typing import Any

from django.db import migrations


def retype(apps: Any, schema_editor: Any) -> None:
    for study in list(apps.get_model("studies.Study").objects.values_list("pk", flat=True)):
        from apps.survival.upgrades import retype_reaches  # every command loads the migrations

        retype_reaches(apps, study)


class Migration(migrations.Migration):
    dependencies = [
        ("studies", "0005_history_causes"),
        ("survival", "0006_respelt_specs"),
    ]

    operations = [migrations.RunPython(retype, migrations.RunPython.noop)]
