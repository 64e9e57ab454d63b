from typing import Any, cast

from django import forms

from apps.accounts.models import User
from apps.studies.access import studies_for
from apps.studies.models import Role
from apps.tokens.issuing import LONGEST_NAME, MOST_DAYS


class TokenForm(forms.Form):
    name = forms.CharField(max_length=LONGEST_NAME, required=False, help_text="Such as “Field laptop”.")
    days = forms.IntegerField(
        label="Days until it expires",
        min_value=1,
        max_value=MOST_DAYS,
        required=False,
        help_text="Leave it empty for never.",
    )
    upload_to: Any = forms.ModelChoiceField(
        None, label="It can", required=False, empty_label="Do all that you can"
    )

    def __init__(self, user: User, data: Any = None) -> None:
        super().__init__(data)
        field = cast(Any, self.fields["upload_to"])
        field.queryset = studies_for(user, Role.CREW)
        field.label_from_instance = lambda study: f"Only upload to {study.slug}"
