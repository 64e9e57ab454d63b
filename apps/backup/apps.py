from django.apps import AppConfig

from apps.jobs import kinds


class BackupConfig(AppConfig):
    name = "apps.backup"

    def ready(self) -> None:
        for queue in kinds.QUEUES:  # each machine has temporary folders of its own
            kinds.add_chore(queue=queue, handler="apps.backup.leftovers.tidy_when_due")
