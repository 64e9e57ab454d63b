"""Made-up sheets in other programs' layouts."""

from datetime import UTC, datetime

from apps.studies.models import Study

OTN_TAGGING_HEADER = (
    '"ANIMAL_ID (floy tag ID, pit tag code, etc.)",TAG_TYPE,TAG_MODEL,TAG_SERIAL_NUMBER,TAG_ID_CODE,'
    "TAG_CODE_SPACE,EST_TAG_LIFE,TAGGER,WILD_OR_HATCHERY,LENGTH (m),WEIGHT (kg),LENGTH_TYPE,RELEASE_LOCATION,"
    "UTC_RELEASE_DATE_TIME,HARVEST_DATE\n"
)
OTN_TAGGING = OTN_TAGGING_HEADER + (
    "S1,Acoustic,V7-2x,7001,11,A69-1601,90 days,Crew 1,W,0.152,0.035,FORK,Trap,2020-05-14T12:00:00,\n"
    "S2,Acoustic,V7TP,7002,12,A69-9002,60,crew@example.org,H,0.171,,TOTAL,Trap,2020-05-15T13:30:00,\n"
    "S2,Acoustic,V7TP,7002,13,A69-9002,60,crew@example.org,H,0.171,,TOTAL,Trap,2020-05-15T13:30:00,\n"
)
OTN_DEPLOYMENTS_HEADER = (
    "OTN_ARRAY,STATION_NO,DEPLOY_DATE_TIME   (yyyy-mm-ddThh:mm:ss),DEPLOY_LAT,DEPLOY_LONG,INS_MODEL_NO,"
    "INS_SERIAL_NO,RECOVERED (y/n/l),RECOVER_DATE_TIME (yyyy-mm-ddThh:mm:ss),DATA_DOWNLOADED (y/n),"
    "DOWNLOAD_DATE_TIME\n"
)
OTN_DEPLOYMENTS = OTN_DEPLOYMENTS_HEADER + (
    "BAY,1,2020-04-21T09:00:00,45.12,-66.81,VR2W,501,y,2020-07-21T10:00:00,y,2020-07-22T10:00:00\n"
    "BAY,Pier,2020-04-21T09:30:00,45.25,-66.92,VR2W,502,,,,\n"
)
GLATOS_RECEIVERS = """station,glatos_array,station_no,deploy_lat,deploy_long,deploy_date_time,recover_date_time,ins_model_no,ins_serial_no
RIV-002,RIV,2,43.51,-82.52,2020-04-21 09:00:00,2020-07-21 10:00:00,VR2W,501
RIV-003,RIV,3,43.62,-82.43,2020-04-22 09:00:00,,VR2W,502
"""  # noqa: E501
GLATOS_TAGGING = """ANIMAL_ID,TAG_ID_CODE,TAG_CODE_SPACE,LENGTH,RELEASE_LOCATION,UTC_RELEASE_DATE_TIME,GLATOS_RELEASE_DATE_TIME,GLATOS_TIMEZONE,GLATOS_TAG_RECOVERED,GLATOS_CAUGHT_DATE
1,11,A69-1601,0.51,Dam,,2020-05-14 12:00,Eastern,YES,2020-06-20
2,12,A69-1601,0.52,Dam,,2020-01-14 12:00,Central,NO,2020-06-20
3,13,A69-1601,0.53,Dam,2020-05-14 12:00,2020-05-14 07:00,Eastern,NO,
"""  # noqa: E501
ETN_ANIMALS = """animal_id,tag_serial_number,acoustic_tag_id,scientific_name,release_date_time,release_location,length1_type,length1,length1_unit,weight,weight_unit
1,7001,A69-1601-11,Salmo salar,2020-05-14T12:00:00Z,Trap,fork length,15.2,cm,35,g
2,7002,"A69-9002-12,A69-9002-13",Salmo salar,2020-05-15T12:00:00Z,Trap,fork length,171,mm,0.05,kg
"""  # noqa: E501
ETN_TAGS = """tag_serial_number,acoustic_tag_id,model,battery_estimated_life,tag_id
7001,A69-1601-11,V7-2x,90,acoustic:1
7002,A69-9002-12,V7TP,60,acoustic:2
7002,A69-9002-13,V7TP,60,acoustic:3
"""
ETN_RECEIVERS = "receiver_id,receiver_model,receiver_serial_number\nVR2W-501,VR2W,501\nTBR800-77,,77\n"
ETN_DEPLOYMENTS_HEADER = "receiver_id,station_name,deploy_date_time,recover_date_time,download_date_time\n"
ETN_DEPLOYMENTS = ETN_DEPLOYMENTS_HEADER + (
    "VR2W-501,up,2020-04-21T09:00:00Z,2020-07-21T10:00:00Z,2020-07-21T10:00:00Z\n"
    "VR2W-502,down,2020-04-21T09:00:00Z,2020-07-21T11:00:00Z,\n"
)
VEMCO = """Serial No. ,# of ID's,Tag Family,VUE Tag ID,Est tag life (days)
7001,1,V7-2x-069k-1,A69-1601-11,90
7002,2,V7TP-2x-069k-1,A69-9002-12,60
7002,2,V7TP-2x-069k-1,A69-9002-13,60
"""
SPATIAL = """Station.name,Array,Type
Top trap,A,Release
a1,A,Hydrophone
c1,C,Hydrophone
b1,B,Hydrophone
b2,B,Hydrophone
"""
SPATIAL_TEXT = "A -- B -- C\nB -- A\n"
DISTANCES = """"","St.1","St.2","St.3","St.4","Top.trap"
"St.1",0,9000,2000,2200,500
"St.2",9000,0,7000,6800,9500
"St.3",2000,7000,0,200,2500
"St.4",2200,6800,200,0,2700
"Top trap",500,9500,2500,2700,0
"""
ALL = {
    "otn_tagging.csv": OTN_TAGGING,
    "otn_deployments.csv": OTN_DEPLOYMENTS,
    "glatos_receivers.csv": GLATOS_RECEIVERS,
    "glatos_tagging.csv": GLATOS_TAGGING,
    "etn_animals.csv": ETN_ANIMALS,
    "etn_tags.csv": ETN_TAGS,
    "etn_receivers.csv": ETN_RECEIVERS,
    "etn_deployments.csv": ETN_DEPLOYMENTS,
    "vemco.csv": VEMCO,
    "spatial.txt": SPATIAL_TEXT,
    "distances.csv": DISTANCES,
}


def utc(*parts):
    return datetime(*parts, tzinfo=UTC)


def said(upload, level="warning"):
    return "\n".join(f"{p['row']}: {p['message']}" for p in upload.report["problems"] if p["level"] == level)


def another(study):
    return Study.objects.create(slug=f"s{Study.objects.count()}", name=study.name, timezone=study.timezone)


def records(study):
    tables = [
        study.places.values_list("name", "is_line", "is_release_site"),
        study.stations.values_list("name", "line__name", "latitude", "longitude"),
        study.receivers.values_list("serial", "model"),
        study.reaches.values_list("start__name", "end__name", "km"),
        study.deployments.values_list("receiver__serial", "station__name", "start", "end", "lost"),
        study.tag_codes.values_list("space", "number", "tag__serial", "tag__model", "tag__life_days"),
        study.fish.values_list("fish_id", "release_group__release_time", "recovered_time", "tag__serial"),
    ]
    return [set(rows) for rows in tables]
