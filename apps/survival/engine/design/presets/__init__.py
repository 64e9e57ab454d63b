"""The models of published studies, for any river."""
