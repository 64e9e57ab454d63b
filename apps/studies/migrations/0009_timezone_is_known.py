from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("studies", "0008_deployment_listened"),
    ]

    operations = [
        migrations.AddField(
            model_name="historicalstudy",
            name="timezone_is_known",
            field=models.BooleanField(
                db_default=True,
                default=True,
                editable=False,
                help_text="No until somebody has stated the zone.",
            ),
        ),
        migrations.AddField(
            model_name="study",
            name="timezone_is_known",
            field=models.BooleanField(
                db_default=True,
                default=True,
                editable=False,
                help_text="No until somebody has stated the zone.",
            ),
        ),
    ]
