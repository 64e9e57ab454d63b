from typing import Any

from django.db.models import Model, signals
from simple_history.models import HistoricalRecords


class SharedHistory(HistoricalRecords):
    """A proxy writes to its table's history. The library would give each proxy a history of its own."""

    def finalize(self, sender: type[Model], **kwargs: Any) -> None:
        if not (sender._meta.proxy and issubclass(sender, self.cls)):
            super().finalize(sender, **kwargs)
            return
        signals.post_save.connect(self.post_save, sender=sender, weak=False)
        signals.post_delete.connect(self.post_delete, sender=sender, weak=False)
        vars(sender._meta)["simple_history_manager_attribute"] = self.manager_name
