import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [("knox", "0009_extend_authtoken_field"), ("studies", "0004_river_conditions")]

    operations = [
        migrations.CreateModel(
            name="Terms",
            fields=[
                (
                    "token",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="terms",
                        serialize=False,
                        to="knox.authtoken",
                    ),
                ),
                ("name", models.CharField(blank=True, max_length=100)),
                ("upload_only", models.BooleanField(default=False)),
                ("last_used", models.DateTimeField(blank=True, null=True)),
                (
                    "study",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="studies.study",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "terms",
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("upload_only", True), ("study", None), _connector="OR"),
                        name="token_study_is_a_limit",
                    )
                ],
            },
        ),
    ]
