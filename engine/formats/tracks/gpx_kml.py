"""GPX and KML tracks as truth. The XML is read as a stream, and may declare no entities."""

import re
from collections import defaultdict
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException
from defusedxml.expatreader import DefusedExpatParser

from ...errors import InputError
from ...gnss.truth import Truth
from ..limits import check_epochs
from ..remarks import Remarks
from ..sheets import unheaded_sheet
from ..sheets.rows import Row
from ..sheets.units import Unit
from .positions import GEODETIC, table_truth

_ROOT = re.compile(r"\s*<(?:[?!].*?<)?(?:\w{1,20}:)?(gpx|kml)[\s>]", re.S)
_BY_RTKLIB = re.compile(r'creator="RTKLIB|<Style id="P0">')
_GPX_POINTS = ("trkpt", "wpt", "rtept")
_TEXTS = ("ele", "time", "geoidheight", "when", "begin", "coord", "coordinates")
# Where a file has several kinds of point with times, the first of these is its track.
_PREFERRED = ("trkpt", "Track", "wpt", "rtept", "Point")
_DEEPEST = 100


def is_gpx_or_kml(head: str) -> bool:
    """Whether a text that starts so is XML with a root of either kind."""
    return bool(_ROOT.match(head))


def parse_gpx_or_kml(text: str, remarks: Remarks) -> Truth:
    """Times are UTC. Heights count as ellipsoidal; GPX's `geoidheight`, if given, is added."""
    name, points = remarks.name, _read(text, remarks)
    timed = (points.rows[kind] for kind in _PREFERRED if any(c[0] for _, c in points.rows[kind]))
    rows = next(timed, []) or [row for kind in _PREFERRED for row in points.rows[kind]]
    dated = any(cells[0] for _, cells in rows)
    if not dated and (len(rows) != 1 or points.has_line):
        what = "a line or points with no times" if rows or points.has_line else "no track"
        raise InputError(
            f"{name} holds {what}. Truth needs a time at each point: export a GPX track or a "
            "KML gx:Track."
        )
    if not any(cells[3] for _, cells in rows):
        raise InputError(f"{name} gives no heights, and truth needs them.")
    whole = [bool(cells[3] and (cells[0] or not dated)) for _, cells in rows]
    lacking = [line for (line, _), kept in zip(rows, whole, strict=True) if not kept]
    if len(lacking) == len(rows):
        raise InputError(f"{name} has no point with both a time and a height.")
    remarks.dropped(lacking, "point", "with no time or no height")
    rows = [row for row, kept in zip(rows, whole, strict=True) if kept]

    sheet = unheaded_sheet(name, ("time_utc" if dated else "", *GEODETIC, "geoid_m"), rows, ",")
    sheet.headings |= {"latitude_deg": "lat", "longitude_deg": "lon", "height_m": "the height"}
    sheet.units["latitude_deg"] = Unit(named=True)
    if sheet.blanks("geoid_m").all():
        remarks.warn(
            "its heights are taken as above the ellipsoid. Many programs write heights above sea "
            "level here, and then vertical errors are off by the geoid's height."
        )
    if dated and _BY_RTKLIB.search(text[:5000]):
        remarks.warn("its times are taken as UTC, but RTKLIB writes GPS time here by default.")
    return table_truth(sheet, remarks)


def _read(text: str, remarks: Remarks) -> "_Points":
    parser = DefusedExpatParser()
    points = _Points(parser, remarks.name)
    parser.setContentHandler(points)
    try:
        parser.feed(text.lstrip())
        parser.close()
    except DefusedXmlException:
        raise InputError(
            f"{remarks.name} declares XML entities or a DTD, which are never read. Delete them."
        ) from None
    except SAXParseException as error:
        cause = f"line {error.getLineNumber()}: {error.getMessage()}"
        if not any(cells[0] for rows in points.rows.values() for _, cells in rows):
            raise InputError(f"{remarks.name} is damaged or cut short ({cause}).") from None
        remarks.warn(f"it is damaged or cut short ({cause}); read up to there.")
    return points


class _Points(ContentHandler):
    """Gathers rows of time, latitude, longitude, height and geoid height, by kind of point."""

    def __init__(self, parser: DefusedExpatParser, name: str) -> None:
        super().__init__()
        self.rows: dict[str, list[Row]] = defaultdict(list)
        self.has_line = False
        self._parser, self._name = parser, name
        self._open: list[str] = []
        self._text: list[str] = []
        # The line and text of the elements met since the point, track or placemark began.
        self._met: dict[str, list[tuple[int, str]]] = defaultdict(list)

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        self._open.append(name.rpartition(":")[2])
        if len(self._open) > _DEEPEST:
            raise InputError(f"{self._name} nests its elements more than {_DEEPEST} deep.")
        self._text = []
        if self._open[-1] in (*_GPX_POINTS, "Placemark", "Track"):
            self._met.clear()
            for axis in ("lat", "lon"):
                self._met[axis].append((self._parser.getLineNumber(), attrs.get(axis, "")))

    def characters(self, content: str) -> None:
        if self._open[-1] in _TEXTS:
            self._text.append(content)

    def endElement(self, name: str) -> None:
        tag = self._open.pop()
        parent = self._open[-1] if self._open else ""
        if tag == "coordinates" and parent != "Point":
            self.has_line = True
        # A LookAt has a time of its own, and a GPX extension may have any element.
        elif tag in _TEXTS and not {"LookAt", "Camera", "extensions"}.intersection(self._open):
            self._met[tag].append((self._parser.getLineNumber(), "".join(self._text).strip()))
            check_epochs(self._name, len(self._met[tag]))
        elif tag in _GPX_POINTS and self._met["lat"]:
            cells = [self._last(part) for part in ("time", "lat", "lon", "ele", "geoidheight")]
            self._add(tag, self._met["lat"][0][0], cells)
        elif tag == "Track":
            self._add_track()
        elif tag == "Placemark":
            for line, place in self._met["coordinates"]:
                time = self._last("when") or self._last("begin")
                self._add("Point", line, _kml_cells(time, place))

    def _add_track(self) -> None:
        times, places = self._met.pop("when", []), self._met.pop("coord", [])
        if len(times) != len(places):
            raise InputError(
                f"{self._name}, line {self._parser.getLineNumber()}: the track that ends here has "
                f"{len(times):,} times but {len(places):,} positions."
            )
        for (_, time), (line, place) in zip(times, places, strict=True):
            self._add("Track", line, _kml_cells(time, place))

    def _add(self, kind: str, line: int, cells: list[str]) -> None:
        self.rows[kind].append((line, cells))
        check_epochs(self._name, len(self.rows[kind]))

    def _last(self, tag: str) -> str:
        return self._met[tag][-1][1] if self._met[tag] else ""


def _kml_cells(time: str, place: str) -> list[str]:
    longitude, latitude, height, *_ = *place.replace(",", " ").split(), "", "", ""
    return [time, latitude, longitude, height, ""]
