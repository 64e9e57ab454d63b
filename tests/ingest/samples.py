"""A small made-up study, as files."""

FISH = """\
fish_id,tag,river,release_site,release_time,fork_length_mm,sex
F1,A69-1303-1,Bush,Trap,2020-05-01 12:00,150,F
F2,2,Bush,Trap,2020-05-01 12:00,160.5,M
"""
REACHES = "from,to,km\nTrap,A1,1.5\nA1,A2,3\n"
STATIONS = "station,line,latitude,longitude\nWeir,A1,55.2,-6.5\nBay,A2,55.3,-6.6\n"
DEPLOYMENTS = """\
receiver,station,start,end
101,Weir,2020-04-20 08:00,2020-06-20 08:00
102,Bay,2020-04-20 09:00,2020-06-20 09:00
"""
VUE_HEADER = (
    "Date and Time (UTC),Receiver,Transmitter,Transmitter Name,Transmitter Serial,"
    "Sensor Value,Sensor Unit,Station Name,Latitude,Longitude\n"
)
VUE = f"""{VUE_HEADER}\
2020-05-01 10:59:59,VR2W-101,A69-1303-1
2020-05-02 01:02:03,VR2W-101,A69-1303-1,,,1.5,m,Typed in wrong,+0,+0
2020-05-02 01:02:03,VR2W-101,A69-1303-1
2020-05-03 04:05:06.250,VR2W-102,A69-1303-2
2020-05-04 00:00:01,VR2W-102,A69-1601-9
2020-07-01 00:00:01,VR2W-102,A69-1303-2
"""
STUDY = {"fish": FISH, "reaches": REACHES, "stations": STATIONS, "deployments": DEPLOYMENTS, "vue": VUE}
