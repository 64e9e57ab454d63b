"""A made-up file of each format."""

from apps.ingest.formats.files import read_file
from apps.ingest.formats.options import Options
from apps.ingest.uploads.report import iso_time

VUE_CODES_APART = """\
Date/Time,Code Space,ID,Sensor 1,Units 1,Sensor 2,Units 2,Receiver Name,Receiver S/N,Station Name
2020-05-21 01:02:03,A69-1105,7,12.5,m,3,ADC,VR2W-101,101,Weir
2020-05-22 11:12:13,A69-1303,8,,,,,VR2W-101,101,Weir
"""
VUE_DATES_APART = """\
Date(UTC),Time(UTC),Receiver,Transmitter,TransmitterName,SensorValue,SensorUnit
2020-05-21,01:02:03,VR2W-101,A69-1105-7,,12.5,m
2020-05-22,11:12:13,VR2W-101,A69-1303-8
"""
VUE_EVENTS = """\
Date and Time (UTC),Receiver,Description,Data,Units
2020-05-20 09:00:05,VR2W-101,Initialization,,
2020-05-20 09:00:05,VR2W-101,PC Time,2020-05-20 10:00:05 UTC+01:00,
2020-05-21 00:00:00,VR2W-101,Battery,3.5,V
2020-05-21 00:00:00,VR2W-101,Motor battery voltage,3.9,V
2020-05-21 00:00:00,VR2W-101,Daily Pings,0,
2020-06-20 10:14:15,VR2W-101,Daily Pings,4,
2020-06-20 11:59:58,VR2W-101,Memory Capacity,1.5,%
2020-06-20 12:00:10,VR2W-101,Data Upload,VR2W_101_20200620_1.vrl,
2020-06-20 12:00:10,VR2W-101,PC Time,2020-06-20 08:00:40-04:00,
"""
_EVERY = "Device Time (UTC),Time,Time Offset (h),Time Correction (s),Model,Serial Number"
FATHOM = f"""\
VEMCO DATA LOG,2.0.0,vdat-1
RECORD TYPE,FIELD,FIELD,FIELD,FIELD,FIELD,FIELD,FIELD,FIELD,FIELD,FIELD
BATTERY_DESC,{_EVERY},Battery Position,Battery Voltage (V)
CFG_TRANSMITTER_DESC,{_EVERY},Full ID
CLOCK_REF_DESC,{_EVERY},External Time (UTC),External Difference (s),Source
CLOCK_SET_DESC,{_EVERY},Prior Device Time (UTC),Prior Difference (s),Source
DATA_SOURCE_FILE_DESC,File Name,Size
DET_DESC,{_EVERY},Station Name,Full ID,Raw Data
DET_SENS_DESC,{_EVERY},Full ID,Raw Data,Sensor Value,Sensor Unit
EVENT_OFFLOAD_DESC,{_EVERY},HR Total Accepted Detections,PPM Total Accepted Detections
TEMP_DESC,{_EVERY},Ambient (deg C)
DATA_SOURCE_FILE,made-up.vdat,100
CLOCK_REF,2020-05-20 09:00:05,2020-05-20 11:00:05,2,0,VR2AR-69,101,2020-05-20 09:00:05,0,INITIALIZATION
CFG_TRANSMITTER,2020-05-20 09:00:05,2020-05-20 11:00:05,2,0,VR2AR-69,101,A69-1601-60001
BATTERY,2020-05-21 00:00:00,2020-05-21 01:59:59,2,-1,VR2AR-69,101,PRIMARY,3.5
BATTERY,2020-05-21 00:00:00,2020-05-21 01:59:59,2,-1,VR2AR-69,101,MOTOR,3.9
DET,2020-05-21 01:02:03,2020-05-21 03:02:02,2,-1,VR2AR-69,101,"Weir, left",A69-1105-7,50
DET_SENS,2020-05-21 01:02:03,2020-05-21 03:02:02,2,-1,VR2AR-69,101,A69-1105-7,50,12.5,m
DET,2020-05-22 11:12:13.25,2020-05-22 13:12:11.25,2,-2,VR2AR-69,101,"Weir, left",A69-1303-8,
TEMP,2020-05-23 00:00:00,2020-05-23 01:59:57,2,-3,VR2AR-69,101,9.5
CLOCK_REF,2020-06-20 12:00:40,2020-06-20 14:00:10,2,-30,VR2AR-69,101,2020-06-20 12:00:10,-30,OFFLOAD
EVENT_OFFLOAD,2020-06-20 12:00:40,2020-06-20 14:00:10,2,-30,VR2AR-69,101,,2
"""
THELMA = """\
Date and Time (UTC), Unix Timestamp (UTC), ID, Data, Protocol, SNR, Receiver
2020-05-22T11:12:13.250Z,1590145933.250,8,,R64K-69kHz,10,000101
2020-05-21T01:02:03.000Z,1590022923.000,7,50,S256-71kHz,11,000101
"""
OLD_THELMA = """\
Date and Time (UTC),TBR Serial Number,Unix Timestamp (UTC),Millisecond,CodeType,Id,Data,Frequency
2020-05-22 11:12:13,101,1590145933,250,R64K,8,-,69
2020-05-22 11:00:00,101,1590145200,0,TBR Sensor,,-,69
2020-05-21 01:02:03,101,1590022923,0,S256,7,50,71
"""
LOTEK = """\
Time, Fraction, Decimal ID, Hexadecimal ID, Power
43972.0430902,  0.05000,   586,   24A,    43
43973.4668171,  0.25000, 15992,  3E78,    39
"""
LOTEK_WITHOUT_HEADER = """\
WHS4K-1900101,43972.0430902,0.05000,586,24A,43
WHS4K-1900101,43973.4668171,0.25000,15992,3E78,39
"""
LOTEK_TEXT = """\
WHS Receiver Data File

Receiver Configuration:
Working Frequency:  416.7 KHz
Serial Number:      WHS4K-1900101
GMT Correction:     -05:00

Decoded Tag Data:
Date      Time             TOA       Tag ID    Type     Value     Power
=======================================================================
05/20/20  20:02:03     0.05000          586                          43
05/22/20  06:12:13     0.25000        15992                          39

Receiver Setup Messages:
Date      Time      Type                    Details
=======================================================================
05/23/20  10:00:00  Change Logging Mode     New Mode: SETUP
"""
_ATS_PREAMBLE = """\
Serial Number: 19101
ATS Sonic Receiver SR3000 Firmware v 4.11
DSP v 4.32 File Format Version: 1.5
{}

        , SiteName,,, DateTime, TagCode, Tilt, VBatt, Temp, Pressure, SigStr, Bit Period, Threshold
"""
ATS = f"""\
Site Name: WEIR,01,02
{_ATS_PREAMBLE.format("File Start: 05/01/2020 09:00:00")}
0 00 0001,WEIR,01,02, 05/01/2020 09:00:05       , New Clock,   80, 04.70,  20.00,  N/A  , -99, 000 00/31, 000,
0 00 0002,WEIR,01,02, 05/02/2020 01:02:03.050000, G72024A3F,   40, 04.10,  20.00,  N/A  , 130, 240 00/31, 110,
File End: 05/02/2020 02:00:00
{_ATS_PREAMBLE.format("Log Resume: 05/02/2020 03:00:00")}
0 00 0003,WEIR, 05/03/2020 11:00:00.000000, G72ffffff,   40, 04.10,  20.00,  N/A  , -99, 000 00/31, 000,
0 00 0004,WEIR, 05/03/2020 11:12:13.250000, G723E7811,   40, 04.10,  20.00,  N/A  , 130, 240 00/31, 110,
"""
TEKNOLOGIC = """\
Site Name:2019-6101
Serial Number:6101
File Start:05/01/2020 09:00:00
Detection,Serial Number,Date Time,TagCode,Tilt,vBatt,Temp,Pressure,Amp,Freq,Thresh,nbw,snr,valid
      1,19-6101,05/02/2020 01:02:03.050000,G72024A3F, 19.5, 3.75, 20.5, 0, 1500, 400, 100, 100, 25.5, 1
      -,19-6101,05/03/2020 11:00:00.000000,G72ffffff, 19.5, 3.75, 20.5, 0, -99, -99, 100, -99, -99, -99
      2,19-6101,05/03/2020 11:12:13.250000,G723E7811, 19.5, 3.75, 20.5, 0, 1500, 400, 100, 100, 25.5, 1
"""
OTN = """\
collectioncode,catalognumber,receiver,tagname,sensorraw,sensorvalue,sensorunit,datecollected,timezone
DEMO,DEMO-1,release,A69-1105-7,,,,2019-05-01 00:00:00,UTC
DEMO,DEMO-1,101,A69-1105-7,50,12.5,m,2020-05-21 01:02:03,UTC
DEMO,DEMO-2,101(lost/found),A69-1303-8,,,,2020-05-22 11:12:13,UTC
"""
GLATOS = """\
animal_id,detection_timestamp_utc,transmitter_codespace,transmitter_id,sensor_value,sensor_unit,receiver_sn
1,2020-05-21 01:02:03,A69-1105,7,12.5,m,101
2,2020-05-22 11:12:13,A69-1303,8,NA,NA,101
"""
ETN = """\
detection_id,date_time,tag_serial_number,acoustic_tag_id,receiver_id,sensor_value,sensor_unit
1,2020-05-21T01:02:03Z,9001,A69-1105-7,VR2W-101,12.5,m
2,2020-05-22T11:12:13Z,9002,A69-1303-8,VR2W-101,,
"""
OLD_ETN = """\
detections.receiver,detections.transmitter,detections.sensor_value,detections.sensor_unit,detections.datetime
VR2W-101,A69-1105-7,12.5,m,2020-05-21 01:02:03
VR2W-101,A69-1303-8,,,2020-05-22 11:12:13
"""
SAMPLES = {name: text for name, text in dict(globals()).items() if name.isupper() and name[0] != "_"}


def read(text, **options):
    return read_file(text if isinstance(text, bytes) else text.encode(), Options(**options))


def pings(reading):
    """Each detection as code, receiver and time."""
    assert messages(reading, "error") == []
    rows = reading.content.frame.sort("time_us").select("space", "number", "receiver", "time_us").rows()
    return [(f"{space}-{number}", receiver, iso_time(time)) for space, number, receiver, time in rows]


def messages(reading, level):
    return [problem.message for problem in reading.problems if problem.level == level]
