from apps.studies.admin import animals, equipment, network, study

__all__ = ["animals", "equipment", "network", "study"]
