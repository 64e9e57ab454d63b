from typing import Any

from django.db import migrations


def fill(apps: Any, schema_editor: Any) -> None:
    # Imported here, since every command loads the migrations.
    from apps.ingest.upgrades.mentions import LOADED_BEFORE, fill_causes, key_mentions, without_uploads

    for model in apps.get_app_config("studies").get_models():
        if any(field.name == "history_cause" for field in model._meta.fields):
            fill_causes(model.objects.all())
    uploads = apps.get_model("ingest.Upload").objects
    for upload in uploads.filter(report__icontains=LOADED_BEFORE):
        key_mentions(upload.report)
        upload.save(update_fields=["report"])
    for undo in apps.get_model("ingest.Undo").objects.select_related("job"):
        key_mentions(undo.report)
        undo.job.error, blocker = without_uploads(undo.job.error)
        undo.blocked_by = uploads.filter(pk=blocker).first()
        undo.job.save(update_fields=["error"])
        undo.save(update_fields=["report", "blocked_by"])


class Migration(migrations.Migration):
    dependencies = [
        ("ingest", "0003_undo_blocked_by"),
        ("studies", "0005_history_causes"),
    ]

    operations = [migrations.RunPython(fill, migrations.RunPython.noop)]
