from apps.ingest.versions.settling import look_at


def fish(numbers, year=2020, tags=0, length=150, extra=""):
    header = "fish_id,tag,river,release_site,release_time,fork_length_mm" + (",sex" if extra else "")
    rows = [f"F{n},A69-1303-{tags + n},Bush,Trap,{year}-05-01 12:00,{length}{extra}" for n in numbers]
    return "\n".join([header, *rows, ""])


def deployments(*rows):
    return "\n".join(["receiver,station,start,end", *rows, ""])


def reported(upload):
    return {(each["kind"], each["name"]) for each in upload.report.get("leftovers", {}).get("records", [])}


def offered(upload):
    upload.refresh_from_db()
    return {each.label: each.flags for each in look_at(upload).left}


def ids(study):
    return sorted(study.fish.values_list("fish_id", flat=True))
