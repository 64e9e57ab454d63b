"""Layouts that other programs and agencies write, from their bytes to the study."""

import io
import json
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import polars as pl
import pytest
from django.urls import reverse

from apps.ingest.formats import limits
from apps.ingest.formats.files import read_file
from apps.ingest.formats.options import Options
from apps.ingest.formats.parquet import blocks
from apps.ingest.formats.problems import Unreadable, errors
from apps.ingest.formats.recognising import Unrecognised
from apps.ingest.mappings.matching import Matching
from apps.ingest.mappings.saved import save_mapping
from apps.ingest.models import Download
from apps.ingest.models.mappings import Mapping

PING = ("A69-1602", "501", "139001", int(datetime(2024, 5, 1, 10, 0, 1, tzinfo=UTC).timestamp() * 1e6))
SIGNATURE = "VEMCO DATA LOG,2.0.0,vdat\n\n"
DET = "DET_DESC,Device Time (UTC),Time,Model,Serial Number,Full ID\n"
HEARD = "DET,2024-05-01 10:00:01,,VR2W-69,139001,A69-1602-501\n"
TEMP = "TEMP_DESC,Device Time (UTC),Model,Serial Number,Ambient (deg C)\n"
WARMTH = "TEMP,2024-05-01 12:00:00,VR2W-69,139001,11.5\n"
MAY_1, MAY_2 = date(2024, 5, 1), date(2024, 5, 2)


def read(text, **options):
    reading = read_file(text if isinstance(text, bytes) else text.encode(), Options(**options))
    assert not errors(reading.problems)
    return reading.content


def pings(text, **options):
    return read(text, **options).frame.select("space", "number", "receiver", "time_us").rows()


def daily(text, **options):
    values = [row.values for row in read(text, **options).conditions]
    return {(each["series"], each["date"]): each["value"] for each in values}


def parquet(**columns):
    pl.DataFrame(columns).write_parquet(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        SIGNATURE + DET + TEMP + HEARD,
        SIGNATURE + DET + HEARD,
        "Device Time (UTC),Time,Serial Number,Full ID\n"
        "2024-05-01 10:00:01,2024-05-01 06:00:01,139001,A69-1602-501",
        SIGNATURE + "Device.Time..UTC.,Serial.Number,Full.ID\n2024-05-01 10:00:01,139001,A69-1602-501",
        "full_id,serial,sensor_value,device_time_utc\nA69-1602-501,139001,,2024-05-01T10:00:01.000Z",
        "detection_datetime,transmitter_id,tag_id,receiver_id,receiver_name\n"
        "2024-05-01 10:00:01,A69-1602-501,7001,9001,VR2W-139001",
    ],
    ids=["filtered", "split", "one table", "through R", "API", "IMOS"],
)
def test_detections_in_each_layout(text):
    assert pings(text, timezone="America/Halifax") == [PING]


def test_a_split_export_loads_and_its_other_records_prove_no_silence(load):
    warmth = load(SIGNATURE + TEMP + WARMTH, "TEMP.csv")
    load(SIGNATURE + "DEPTH_DESC,Device Time (UTC),Serial Number\n", "DEPTH.csv")
    assert warmth.kind == "events" and not Download.objects.exists()
    assert load(SIGNATURE + DET + HEARD, "DET.csv").report["new"] == 1
    assert [each.rows for each in Download.objects.all()] == [1]


def test_a_clocks_error_before_the_log_began_is_no_check_in_a_split_export():
    events = read(
        f"{SIGNATURE}CLOCK_SET_DESC,Device Time (UTC),Serial Number,Prior Difference (s)\n"
        "CLOCK_SET,2024-05-01 10:00:00,139001,-3600\nCLOCK_SET,2024-07-01 10:00:00,139001,-90\n"
    )
    assert events.frame["value"].to_list() == [90]


def test_imos_detections_are_an_extract():
    text = "detection_datetime,transmitter_id,receiver_name\n2024-05-01T10:00:01Z,A69-1602-501,VR2W-139001"
    assert read(f"{text}\n2024-05-02T10:00:01Z,A69-1602-501,VR2W-139002").is_extract


def test_imos_deployments_keep_installations_apart_and_lose_a_receiver_once():
    rows = read(
        "receiver_name,receiver_status,receiver_deployment_datetime,installation_name,station_name,"
        "receiver_recovery_datetime\n"
        "VR2W-1001,LOST,2022-05-01 01:00:00,Reef,North,2022-12-01 02:00:00\n"
        "VR2W-1001,LOST,2023-05-01 01:00:00,Bay,North,2023-12-01 02:00:00\n",
        timezone="Australia/Sydney",
    ).deployments
    assert [(row.values["station"], row.defaults["line"], row.values.get("lost")) for row in rows] == [
        ("Reef-North", "Reef", None),
        ("Bay-North", "Bay", True),
    ]
    assert rows[0].values["start"] == datetime(2022, 5, 1, 1, tzinfo=UTC)


def test_parquet_keeps_the_zone_of_typed_times_and_whole_numbers():
    local = datetime(2024, 5, 1, 7, 0, 1, tzinfo=ZoneInfo("America/Halifax"))
    times = pl.Series([local], dtype=pl.Datetime("ns", "America/Halifax"))
    assert pings(parquet(time=times, receiver=[139001.0], tag=["A69-1602-501"])) == [PING]


def test_parquet_times_with_no_zone_ask_for_the_clock():
    data = parquet(time=[datetime(2024, 5, 1, 7, 0, 1)], receiver=[139001], tag=["A69-1602-501"])
    assert [each.options for each in errors(read_file(data, Options()).problems)] == [["clock"]]


def test_a_parquet_sheet_keeps_its_names_as_text(load, study):
    load(parquet(station=["007"], line=pl.Series(["1E3"], dtype=pl.Categorical), shape=[b"\1\0\xff"]))
    assert [(each.name, each.line.name) for each in study.stations.all()] == [("007", "1E3")]


def test_parquet_that_is_cut_short_or_vast_is_refused(monkeypatch):
    data = parquet(station=["a" * 100] * 5000, line=["b"] * 5000)
    with pytest.raises(Unreadable, match="damaged"):
        read(data[:-20])
    monkeypatch.setattr(limits, "ANY_PACKING_UP_TO", 1000)
    monkeypatch.setattr(blocks, "TIGHTEST_PACKING", 10)
    with pytest.raises(Unreadable, match="holds too much"):
        read(data)


@pytest.mark.parametrize(
    "text",
    [
        " Daily Discharge (m3/s) (PARAM = 1) and Daily Water Level (m) (PARAM = 2)\n"
        " ID,PARAM,Date,Value,SYM\n"
        "01AK004,1,2024/05/01,210,E\n01AK004,2,2024/05/01,1.52,\n",
        "STATION_NUMBER,Date,Parameter,Value,Symbol\n"
        "01AK004,2024-05-01,Flow,210,B\n01AK004,2024-05-01,Level,1.52,NA\n",
        " ID,Date,Parameter/Paramètre,Value/Valeur,Symbol/Symbole\n"
        "01AK004,2024-05-01,discharge/débit,210,\n01AK004,2024-05-01,water level/niveau,1.52,\n",
    ],
    ids=["download", "tidyhydat", "web service"],
)
def test_canadian_daily_values(text):
    assert daily(text) == {("discharge", MAY_1): 210, ("gauge_height", MAY_1): 1.52}


def test_two_canadian_gauges_need_their_rivers():
    text = "ID,PARAM,Date,Value,SYM\n01AK004,1,2024/05/01,210,\n01AL002,1,2024/05/01,30,\n"
    assert [each.options for each in errors(read_file(text.encode(), Options()).problems)] == [["river"]]
    rows = read(text, river="01AK004=Saint John,01al002=Nashwaak").conditions
    assert {row.values["river"]: row.values["value"] for row in rows} == {"Saint John": 210, "Nashwaak": 30}


def test_canadian_real_time_values_are_refused():
    with pytest.raises(Unreadable, match="real-time"):
        read("ID,Date,Parameter/Paramètre,Value/Valeur\n01AK004,2024-05-01T10:00:00Z,47,210\n")


def water_services(statistic="00003"):
    days = [
        {"value": value, "qualifiers": ["P"], "dateTime": f"{day}T00:00:00.000"}
        for day, value in [(MAY_1, "1000"), (MAY_2, "-999999")]
    ]
    variable = {
        "variableCode": [{"value": "00060"}],
        "unit": {"unitCode": "ft3/s"},
        "options": {"option": [{"name": "Statistic", "optionCode": statistic}]},
    }
    series = {"sourceInfo": {"siteCode": [{"value": "01034500"}]}, "variable": variable}
    return json.dumps({"value": {"timeSeries": [series | {"values": [{"value": days}]}]}})


def test_usgs_json_in_both_shapes():
    flow = {("discharge", MAY_1): pytest.approx(28.316846592)}
    assert daily(water_services()) == flow | {("discharge", MAY_2): None}
    said = {"monitoring_location_id": "USGS-01034500", "parameter_code": "00060", "statistic_id": "00003"}
    said |= {"time": "2024-05-01", "value": "1000", "unit_of_measure": "ft^3/s", "qualifier": None}
    assert daily(json.dumps({"features": [{"properties": said}]}, indent=2)) == flow


@pytest.mark.parametrize(
    ("text", "cause"), [(water_services("00000"), "instantaneous"), (water_services()[:-9], "cut short")]
)
def test_usgs_json_that_is_not_whole_daily_values_is_refused(text, cause):
    with pytest.raises(Unreadable, match=cause):
        read(text)


def test_a_daily_table_may_call_its_dates_timestamps_but_a_logger_is_none():
    text = "Year,Timestamp,Temperature\n2024,2024-05-01{},9.5\n2024,2024-05-0{},9.9\n"
    assert daily(text.format("", "2")) == {("temperature", MAY_1): 9.5, ("temperature", MAY_2): 9.9}
    with pytest.raises(Unrecognised):
        read(text.format(" 10:00", "1 11:00"))


@pytest.mark.parametrize(
    "text",
    [
        "tag_life_days\n21\n21.33\n",
        "Days.Elap\n21\n21,33\n",
        '"","days"\n"1",21\n"2",21.33\n',
        "Tag life (days)\nlife_days\n21\n21.33\n",
        "days,Remarks\n21,\n21.33,checked\n",
        "days\n2.1E+01\n21.33\n",
        "tag_life_days,lot\n21,A\n21.33,A\n",
    ],
)
def test_a_column_of_lives_is_a_test(text):
    assert [row.values["life_days"] for row in read(text).test_tags] == [21, 21.33]


def test_days_beside_other_columns_are_no_test():
    with pytest.raises(Unrecognised):
        read("days,km\n3,12\n")


GAUGE = "Jour,Q_cfs,Eau,Turbidity\n2024-05-01,1000,50,3\n"
DAILY = {
    "kind": "environment",
    "fields": {
        "date": {"column": "Jour"},
        "discharge": {"column": "Q_cfs"},
        "temperature": {"column": "Eau", "unit": "F"},
    },
    "covariates": ["Turbidity"],
}


def test_a_mapping_reads_daily_values_in_their_units(load, study):
    load(GAUGE, mapping=DAILY)
    stored = dict(study.conditions.values_list("series", "value"))
    assert stored == pytest.approx({"discharge": 28.316846592, "temperature": 10, "turbidity": 3})


def test_a_daily_table_is_guessed_and_previewed(load, browser_as):
    upload = load(GAUGE, refused=True)
    matching = Matching(upload, {})
    assert matching.mapping()["fields"]["discharge"] == {"column": "Q_cfs", "unit": "cfs"}
    page = browser_as("crew").get(reverse("upload-columns", args=["bush", upload.pk]))
    assert "28.31684659" in page.content.decode()


def test_one_rivers_mapping_is_not_taken_for_anothers_gauge(load, study):
    fields = DAILY["fields"] | {"river": {"value": "Bush"}}
    save_mapping(Mapping(study=study), "Gauge", DAILY | {"fields": fields})
    load(GAUGE, refused=True)
    assert not study.conditions.exists()
