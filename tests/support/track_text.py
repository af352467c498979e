"""Made-up NMEA, GPX and KML of a receiver at `PLACE`. Times are UTC."""

import functools
import operator

# Latitude, longitude and height above the ellipsoid; the geoid is said to be 25 m above it.
PLACE = (-33.5, -70.25, 65.5)
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_KML = '<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2">'


def sentence(body):
    return f"${body}*{functools.reduce(operator.xor, body.encode()):02X}\r\n"


def gga(at, altitude_m=40.5):
    return sentence(
        f"GNGGA,{at:%H%M%S}.00,3330.0000,S,07015.0000,W,4,12,0.9,{altitude_m},M,25.0,M,,"
    )


def rmc(at):
    return sentence(f"GNRMC,{at:%H%M%S}.00,A,3330.000,S,07015.000,W,0.0,0.0,{at:%d%m%y},,,A")


def gpx(moments):
    points = "".join(
        f'<trkpt lat="-33.5" lon="-70.25"><ele>65.5</ele><time>{at.isoformat()}Z</time></trkpt>\n'
        for at in moments
    )
    start = '<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">\n'
    return f"{_DECLARATION}{start}<trk><trkseg>\n{points}</trkseg></trk></gpx>\n"


def kml_track(moments):
    times = "".join(f"<when>{at.isoformat()}Z</when>\n" for at in moments)
    track = f"<gx:Track>{times}{'<gx:coord>-70.25 -33.5 65.5</gx:coord>' * len(moments)}</gx:Track>"
    return f"{_DECLARATION}{_KML}<Placemark>{track}</Placemark></kml>\n"


def kml_points(moments):
    """A line with no times, and then its points with theirs, as RTKLIB's pos2kml has it."""
    place = "<coordinates>-70.25,-33.5,65.5</coordinates>"
    points = "".join(
        f"<Placemark><TimeStamp><when>{at.isoformat()}Z</when></TimeStamp><Point>{place}</Point>"
        "</Placemark>\n"
        for at in moments
    )
    line = f"<Placemark><LineString>{place}</LineString></Placemark>"
    return f"{_DECLARATION}{_KML}<Document>{line}{points}</Document></kml>\n"
