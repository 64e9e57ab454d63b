"""The tables and columns of version 1. Archives of it exist, so no name or type here may ever change."""

from apps.reports.archive.format.tables import Table, table, with_history

VERSION = 1

STUDY, STUDY_HISTORY = with_history(
    "study",
    "studies.Study",
    "id",
    slug="text",
    name="text",
    timezone="text",
    default_tag_life_days="integer",
    simulated="boolean",
)
PEOPLE = table("people", "accounts.User", None, username="text", first_name="text", last_name="text")
MEMBERS, MEMBERS_HISTORY = with_history("members", "studies.Member", user="people", role="text")
JOBS = table(
    "jobs",
    "jobs.Job",
    None,
    kind="text",
    status="text",
    progress="number",
    error="text",
    created="time",
    started="time?",
    finished="time?",
)

_RECORDS = [
    *with_history("rivers", "studies.River", name="text"),
    *with_history(
        "places",
        "studies.Place",
        name="text",
        is_line="boolean",
        is_release_site="boolean",
        latitude="number?",
        longitude="number?",
    ),
    *with_history(
        "reaches",
        "studies.Reach",
        start="places",
        end="places",
        km="number?",
        zone="text",
        reach_type="text",
        covariates="object",
    ),
    *with_history(
        "reach_events",
        "studies.ReachEvent",
        reach="reaches",
        kind="text",
        first_year="integer",
        last_year="integer?",
        note="text",
    ),
    *with_history("tags", "studies.Tag", serial="text", model="text", life_days="number?", mass_g="number?"),
    *with_history(
        "tag_codes", "studies.TagCode", tag="tags", space="text", number="text", is_predation="boolean"
    ),
    *with_history(
        "release_groups",
        "studies.ReleaseGroup",
        name="text",
        river="rivers",
        release_site="places",
        release_time="time",
    ),
    *with_history(
        "fish",
        "studies.Fish",
        fish_id="text",
        release_group="release_groups",
        tag="tags?",
        species="text",
        origin="text",
        fork_length_mm="number?",
        mass_g="number?",
        tag_life_days="number?",
        recovered_time="time?",
        is_predator="boolean",
        covariates="object",
    ),
    *with_history(
        "conditions", "studies.Condition", river="rivers?", series="text", date="date", value="number"
    ),
    *with_history(
        "stations", "studies.Station", name="text", line="places?", latitude="number?", longitude="number?"
    ),
    *with_history("receivers", "studies.Receiver", serial="text", model="text"),
    *with_history(
        "deployments",
        "studies.Deployment",
        receiver="receivers",
        station="stations",
        start="time",
        end="time?",
        lost="boolean",
        heard_nothing="boolean",
    ),
    *with_history("outages", "studies.Outage", receiver="receivers", start="time", end="time", reason="text"),
    *with_history(
        "silent_lines", "studies.SilentLine", line="places", year="integer", river="rivers?", reason="text"
    ),
]

UPLOADS = table(
    "uploads",
    "ingest.Upload",
    job="jobs",
    name="text",
    file="file?",
    size="integer",
    sha256="text",
    kind="text",
    options="object",
    report="object?",
    uploaded_by="people?",
    archive="uploads?",
    ask_first="boolean",
    undone="time?",
    undone_by="people?",
)
UNDOS = table(
    "undos",
    "ingest.Undo",
    "upload__study",
    upload="uploads",
    job="jobs",
    asked_by="people?",
    report="object?",
)
DETECTIONS = Table(
    "detections",
    "ingest.Detection",
    "code__study",
    {
        "code": "heard_codes",
        "receiver": "receivers",
        "time_us": "integer",
        "sensor_value": "number?",
        "sensor_unit": "text",
        "upload": "uploads",
    },
)

_LOADED = [
    table("mappings", "ingest.Mapping", name="text", definition="object"),
    table("heard_codes", "ingest.HeardCode", space="text", number="text"),
    table(
        "downloads",
        "ingest.Download",
        "upload__study",
        upload="uploads",
        receiver="receivers",
        rows="integer",
        first="time",
        last="time",
        spells="array",
    ),
    *with_history(
        "clock_corrections",
        "ingest.ClockCorrection",
        "download__upload__study",
        download="downloads",
        checks="array",
        since_us="integer?",
        until_us="integer?",
        set_by="people?",
        set_at="time",
    ),
    table(
        "receiver_logs",
        "ingest.ReceiverLog",
        "upload__study",
        upload="uploads",
        receiver="receivers",
        first_us="integer",
        last_us="integer",
        running="array",
        heard="array?",
        has_detections="boolean",
    ),
    table(
        "receiver_events",
        "ingest.ReceiverEvent",
        "upload__study",
        upload="uploads",
        receiver="receivers",
        time_us="integer",
        kind="text",
        value="number?",
        description="text",
    ),
]

_JUDGEMENTS = [
    *with_history(
        "screening",
        "tracks.Screening",
        rule="text",
        visit_gap_minutes="number",
        fastest_m_s="number",
        detection_range_km="number",
        tag_life_factor="number",
        stationary_days="number",
        seymour_window_minutes="number",
        seymour_low_percentile="number",
        seymour_high_percentile="number",
        min_lag_seconds="number",
        two_branches="text",
    ),
    *with_history(
        "decisions",
        "tracks.Decision",
        fish="fish",
        verdict="text",
        line="places?",
        start="time?",
        end="time?",
        settles="text",
        reason="text",
        author="people",
        created="time",
    ),
    table("predator_lines", "tracks.PredatorLine", line="places", part="text"),
]

FITS = table(
    "fits",
    "survival.Fit",
    job="jobs",
    name="text",
    created_by="people?",
    histories="uploads?",
    spec="object",
    data="object",
    data_digest="text",
    revision="integer",
    screening="object?",
    converged="boolean?",
    result="object?",
    drawings="object?",
    loo="object?",
    histories_digest="text",
    posterior="file?",
)

_FITTED = [
    table(
        "fit_sets",
        "survival.FitSet",
        across="text",
        name="text",
        created="time",
        created_by="people?",
        spec="object",
        revision="integer",
    ),
    table(
        "fit_set_members",
        "survival.FitSetMember",
        "fit_set__study",
        fit_set="fit_sets",
        way="text",
        fit="fits",
        spec="object",
        screening="object",
    ),
    table(
        "season",
        "survival.Season",
        name="text",
        spec="object",
        chosen_by="people?",
        refits="boolean",
        quiet_minutes="integer",
        answered="time",
        problem="text",
    ),
]

# The tables with no owner come last: by then it is known which of their rows the others name.
TABLES = [
    *(STUDY, STUDY_HISTORY, MEMBERS, MEMBERS_HISTORY, *_RECORDS),
    *(UPLOADS, UNDOS, *_LOADED, DETECTIONS, *_JUDGEMENTS, FITS, *_FITTED),
    *(JOBS, PEOPLE),
]
