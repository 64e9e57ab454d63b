from django.db import models
from knox.models import AuthToken

from apps.studies.models import Study


class Terms(models.Model):
    """What knox does not keep about a token. A token with no row here has no name and no limit."""

    token = models.OneToOneField(AuthToken, models.CASCADE, primary_key=True, related_name="terms")
    name = models.CharField(max_length=100, blank=True)
    # Apart from `study`, so that deleting the study leaves a token that can do nothing.
    upload_only = models.BooleanField(default=False)
    study = models.ForeignKey(Study, models.SET_NULL, null=True, blank=True, related_name="+")
    last_used = models.DateTimeField(null=True, blank=True)

    class Meta:
        verbose_name_plural = "terms"
        constraints = [
            models.CheckConstraint(
                condition=models.Q(upload_only=True) | models.Q(study=None), name="token_study_is_a_limit"
            )
        ]

    def __str__(self) -> str:
        return self.name or self.scope

    @classmethod
    def of(cls, token: AuthToken) -> "Terms":
        return getattr(token, "terms", None) or cls(token=token)

    @property
    def scope(self) -> str:
        if not self.upload_only:
            return "All that its user can do"
        return f"Upload to {self.study.slug}" if self.study else "Nothing: its study was deleted"
