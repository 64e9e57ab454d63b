from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("studies", "0010_leftover_cause"),
    ]

    operations = [
        migrations.RemoveConstraint(
            model_name="fish",
            name="fish_id_unique",
        ),
        migrations.AddIndex(
            model_name="fish",
            index=models.Index(fields=["study", "fish_id"], name="fish_by_id"),
        ),
        migrations.AddConstraint(
            model_name="fish",
            constraint=models.UniqueConstraint(
                fields=("fish_id", "release_group", "tag"),
                name="fish_once",
                violation_error_message="This study already has this fish.",
            ),
        ),
    ]
