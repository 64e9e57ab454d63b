from apps.studies.models import Study
from smoltweb.common.errors import Refusal


def study_named(slug: str) -> Study:
    """For commands, which run with the rights of whoever owns the data folder."""
    if study := Study.objects.filter(slug=slug).first():
        return study
    known = ", ".join(Study.objects.values_list("slug", flat=True))
    remedy = f"The studies are: {known}." if known else "Make it with `smoltweb load`."
    raise Refusal(f'There is no study "{slug}". {remedy}')
