import os
import zoneinfo

# Zone rules come from the tzdata package alone, here and in child processes. The host's may be older.
os.environ["PYTHONTZPATH"] = ""
zoneinfo.reset_tzpath()
