"""What titles and comments say about the numbers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from tdisac.errors import InputError
from tdisac.pipeline.inputs import words as w
from tdisac.pipeline.inputs.rows import Row, shown

CONVERT = "convert the positions to local x and y in metres"
_TOKEN = re.compile(r"\d++(?:[.,]\d++)?|[^\W\d_]++|[°(\[=:;]")
_NOT_UNITS = re.compile(
    r"\b[mc]m[ -]?(?:waves?|band|level)\b|\b(?:milli|centi)met(?:re|er)[ -](?:waves?|level)\b"
    r"|\b(?:dd|yy|yyyy|hh)[-/.:]mm\b|\bmm[-/.:](?:dd|yy|yyyy|ss)\b|\bk?m/[hs]\b|°[cf]\b"
)
_SCALED = re.compile(
    r"\b(?:(?<!to )(?<!large )(?<!small )(?<!full )scaled?(?: factor| by| is)?(?: [:=])? \d"
    r"|(?:multipl(?:y|ied)|divided?)(?: \w+){0,3} by \d|units? =(?: \S+)? \d|1 (?:unit|cell|step)"
    r"|(?:units|multiples|steps|tenths|hundredths|tens|hundreds|thousands) of (?:\d|a |half|met)"
    r"|units?(?: [:=]| are| is) \d[\d.,]* \w|in \d[\d.,]* (?:[cdkm]?m|ft)\b(?! (?:x|by|\w+ room))"
    r"|normali[sz]ed (?:pos|coord|x|to)|(?:positions|coordinates) (?:are )?normali[sz]ed"
    r"|(?:values|positions|coordinates) (?:x|times) 10|grid (?:units|cells|indices|squares))"
)
_SUBJECTS = (
    w.PLACES
    | w.OWNERS["users"]
    | w.OWNERS["aps"]
    | w.vocabulary(
        "x y unit units einheit all everything values numbers data lengths distances dimensions "
        "measurements layout points positionen koordinaten"
    )
)
_GLUE = w.vocabulary("in are is and the given measured expressed note ( [ = : ;")
_LEADS = _SUBJECTS | w.HEIGHTS | w.vocabulary("in en to are ( [ = :")
_GEOGRAPHIC = w.vocabulary(
    "lat lats lon lons lng latitude latitudes longitude longitudes latlon lonlat latlong latlng wgs"
)
_SYSTEM = re.compile(
    r"\b(?:geographic|geodetic|polar|spherical|cylindrical)(?:$| [(\[:;]| coord| pos| form| r\b)"
)
_NOT_XY = w.vocabulary("easting eastings northing northings utm mgrs gps gnss epsg ned yx")
_RADII = w.vocabulary("r rho ρ d range ranges radius radii distance distances dist")
_DIRECTIONS = (w.BEARINGS - {"axis", "axes"}) | {"th", "aoa", "doa", "aod", "ang", "deg"}
_PROVENANCE = re.compile(
    r"\b(?:origin|(?:converted|projected|derived) from)(?: (?!to\b)\w++){0,3}|\bgps (?:denied|free)"
)


@dataclass(frozen=True)
class Claim:
    """A unit that the file gives to some quantities. If not `sure`, it may mean other things."""

    row: Row
    unit: str
    names: tuple[str, ...]
    sure: bool = True
    index: int | None = None

    def error(self, cause: str) -> InputError:
        return self.row.error(cause, self.index)


def _tokens(text: str) -> list[str]:
    return _TOKEN.findall(_NOT_UNITS.sub(" ", w.lower_words(text).replace("×", " x ")))


def _said(text: str) -> str:
    return shown(" ".join(text.split()))


def check_system(row: Row, text: str, *, named: bool) -> None:
    """Refuse words that speak of other coordinates. `named`: a header names x and y."""
    tokens = _tokens(text)
    line = " ".join(token for token in tokens if token not in ("=", ":"))
    bare = _PROVENANCE.sub("", line).split()
    # "lat 48.1" gives a value, and does not name a column.
    words = [
        word
        for word, after in zip(bare, [*bare[1:], ""], strict=False)
        if word == "wgs" or not after[:1].isdigit()
    ]
    found = set(words)
    other = bool(found & _GEOGRAPHIC or _SYSTEM.search(" ".join(tokens)))
    polar = bool(found & _RADII and found & _DIRECTIONS)
    if named:
        other |= polar and {"x", "y"} <= found and "=" in tokens and not found & {"cos", "sin"}
    elif not {"x", "y"} <= found:
        other |= polar or bool(found & _NOT_XY)
    if other:
        raise row.error(f"{_said(text)} speaks of other coordinates; {CONVERT}, headed x and y")
    swapped = {"x", "y"} <= found and words.index("y") < words.index("x")
    if not named and (
        swapped or re.match(r"north (?:[(\[] )?(?:m )?east\b", line) or "x north" in line
    ):
        raise row.error(f"{_said(text)} may put y first; add a header that names x and y")


def check_scale(row: Row, text: str) -> None:
    """Refuse a scale factor, and a unit that has no known size."""
    line = " ".join(_tokens(text))
    stated = re.search(r"\bunit(?:s|(?! : \w+ \w)) [:=] (?:in |[(\[] )?([^\W\d]{2,})", line)
    unknown = stated and not w.bare_unit(stated[1]) and stated[1] not in _SUBJECTS | {"si"}
    if unknown or _SCALED.search(line):
        raise row.error(f"{_said(text)} may scale the numbers; give them in metres, and remove it")


def check_axis(row: Row, text: str) -> None:
    """Refuse words that measure the axes in another way."""
    line = " ".join(_tokens(text))
    if re.search(
        r"(?<!anti )(?<!counter )\b(?:clockwise|cw)\b|\bcompass\b"
        r"|\bfrom (?:true |the )?(?:north|y)\b"
        r"|\baxis (?:is|=|:|gives) (?:the )?(?:broadside|boresight|normal)",
        line,
    ):
        raise row.error(
            f"{_said(text)} may change what axis means; give the line along each array, "
            "anticlockwise from x, and remove these words"
        )


def claims(row: Row, text: str) -> Iterator[Claim]:
    """Each unit in the text, for the quantities that the words before it name."""
    tokens = _tokens(text)
    lower_case = set(re.findall("[a-z]+", _NOT_UNITS.sub(" ", text)))
    start, first = 0, True
    for i, token in enumerate(tokens):
        before, after = tokens[i - 1] if i else "", "".join(tokens[i + 1 : i + 2])
        if token == ";":
            start = i + 1
        if not w.bare_unit(token) or (token == "in" and not _is_inch(before, after)):
            continue
        clause, start = tokens[start:i], i + 1
        subject = set(clause) - _GLUE
        if before[:1].isdigit() or before in ("from", "not") or tokens[i - 2 : i] == ["not", "in"]:
            continue
        led = before in _LEADS or (not subject and (not after or after in _SUBJECTS or not first))
        if subject & w.UNRELATED:
            # "Position errors in cm" is harmless; "positions and errors in cm" may not be.
            joined = "and" in clause or _SUBJECTS.intersection(clause[-2:])
            if joined and subject & (w.PLACES | {"x", "y"}) and token not in w.DEGREES:
                yield Claim(row, token, w.LENGTHS, sure=False)
            continue
        if token in w.DEGREES:
            yield _angle_claim(row, token, subject, led and first)
        elif led and not after[:1].isdigit() and token != "yard":
            yield _length_claim(row, token, subject)
        elif token in ("cm", "mm", "km", "ft") and token not in lower_case:
            continue  # Initials.
        elif token in w.METRES and token not in ("yard", "foot"):
            yield Claim(row, token, w.LENGTHS, sure=False)
        first = False


def _is_inch(before: str, after: str) -> bool:
    return before in ("in", "(", "[", ":", "=", "unit", "units") and after in ("", ";", "y", "z")


def _length_claim(row: Row, unit: str, subject: set[str]) -> Claim:
    names = [name for name in ("x", "y") if name in subject]
    if subject & (w.HEIGHTS | {"elevation"}):
        return Claim(row, unit, w.LENGTHS if subject & w.PLACES else (*names, "z"))
    if len(names) == 1:
        return Claim(row, unit, (names[0],))
    return Claim(row, unit, w.LENGTHS, sure=not subject or bool(subject & _SUBJECTS))


def _angle_claim(row: Row, unit: str, subject: set[str], alone: bool) -> Claim:
    if subject & w.TILTS:
        return Claim(row, unit, w.ANGLES if subject & w.BEARINGS else ("tilt",))
    if subject & w.BEARINGS:
        return Claim(row, unit, w.ANGLES if subject & {"angle", "angles"} else ("axis",))
    if alone and subject & (w.PLACES | {"x", "y"}):
        return Claim(row, unit, ("x", "y"))
    if (alone and (not subject or subject & _SUBJECTS)) or subject == {"decimal"}:
        return Claim(row, unit, ())  # The angles if there are any, or else the positions.
    return Claim(row, unit, w.ANGLES)
