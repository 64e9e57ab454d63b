from apps.reports.archive.models import Export, Restore

__all__ = ["Export", "Restore"]
