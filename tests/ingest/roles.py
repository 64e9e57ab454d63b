import pytest

# Each kind of user, with the status that they get for a read and for a write.
for_each_role = pytest.mark.parametrize(
    ("who", "reads", "writes"),
    [
        ("outsider", 404, 404),
        ("viewer", 200, 403),
        ("crew", 200, 200),
        ("analyst", 200, 200),
        ("manager", 200, 200),
    ],
)
