import os
import subprocess
import sys


def test_redirected_output_is_utf_8_where_the_locale_lacks_a_letter(tmp_path):
    sheet = tmp_path / "Wisła.csv"
    sheet.write_text("from,to\nTrap,Weir\n")
    environment = {
        **os.environ,
        "DJANGO_SETTINGS_MODULE": "smoltweb.settings",
        "SMOLTWEB_HOME": str(tmp_path / "home"),
        "PYTHONIOENCODING": "cp1252",
    }
    environment.pop("DATABASE_URL", None)
    command = [sys.executable, "-m", "smoltweb", "load", "new", sheet, "--timezone", "UTC"]
    done = subprocess.run(command, env=environment, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr
    assert "Wisła.csv" in done.stdout.decode("utf-8")
