"""Made-up daily values, in each layout."""

import io

from apps.ingest.formats.options import Options
from apps.ingest.uploads.inspecting import inspect_file

ENVIRONMENT = """date,river,Discharge (m3/s),temperature
2020-05-12,Bush,12.5,9.5
2020-05-13,Bush,,10
2020-05-16,Bush,14,11.25
2020-05-12,,3,8
"""

COMMENTS = '# Made-up values, with a comma; and a "quote\n' + "#\n" * 60
RDB_TABLE = """agency_cd site_no datetime 11_00060_00003 11_00060_00003_cd 12_00010_00001 12_00010_00001_cd \
13_00010_00003 13_00010_00003_cd 14_00095_00003 14_00095_00003_cd
5s 15s 20d 14n 10s 14n 10s 14n 10s 14n 10s
USGS 01000001 2020-05-12 1000 A 6.5 A 5.5 A 40 A
USGS 01000001 2020-05-13 Ice P 7 P Eqp P 41 P
USGS 01000001 2020-05-14 2500 A:e 8 A  A 42 A
USGS 01000001 2020-05-15 10000 P 9 P 7.5 P 43 P
""".replace(" ", "\t")
RDB = COMMENTS + RDB_TABLE
SECOND_GAUGE = """#
agency_cd site_no datetime 21_00060_00003 21_00060_00003_cd
5s 15s 20d 14n 10s
USGS 01000002 2020-05-12 100 A
""".replace(" ", "\t")

DATA_RETRIEVAL = """"","agency_cd","site_no","Date","X_00060_00003","X_00060_00003_cd"
"1","USGS","01000001",2020-05-12,1000,"A"
"2","USGS","01000001",2020-05-13,NA,"P Ice"
"3","USGS","01000001",2020-05-14,2500,"A e"
"4","USGS","01000001",2020-05-15,10000,"P"
"""
PYTHON = """datetime,site_no,00060_Mean,00060_Mean_cd
2020-05-12 00:00:00+00:00,01000001,1000.0,A
2020-05-13 00:00:00+00:00,01000001,-999999.0,"P, Ice"
2020-05-14 00:00:00+00:00,01000001,2500.0,"A, e"
2020-05-15 00:00:00+00:00,01000001,10000.0,P
"""
WATER_DATA = """x,y,monitoring_location_id,parameter_code,statistic_id,time,value,unit_of_measure,\
approval_status,qualifier
,,USGS-01000001,00060,00003,2020-05-15,10000,ft^3/s,Provisional,
,,USGS-01000001,00060,00003,2020-05-12,1000,ft^3/s,Approved,
,,USGS-01000001,00060,00003,2020-05-13,,ft^3/s,Provisional,['ICE']
,,USGS-01000001,00060,00003,2020-05-14,2500,ft^3/s,Approved,['ESTIMATED']
"""


def inspect(text, **options):
    return inspect_file(io.BytesIO(text.encode()), Options(**options))


def said(report, level="warning"):
    return " ".join(each["message"] for each in report["problems"] if each["level"] == level)


def values(study, series, river=None):
    """By day of the month."""
    rows = study.conditions.filter(series=series, river__name=river)
    return {each.date.day: each.value for each in rows}
