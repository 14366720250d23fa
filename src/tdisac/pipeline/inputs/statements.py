"""The few plain statements that a title or a comment can make, and what it only mentions.

A line is a statement only if every word of it is listed here. No other line changes a number.
"""

import re

from tdisac.pipeline.inputs import words as w
from tdisac.pipeline.inputs.rows import Row, shown

CONVERT = "convert the positions to local x and y in metres"
_SUBJECTS: dict[str, tuple[str, ...]] = (
    {name: (name,) for name in w.UNITS}
    | dict.fromkeys(w.PLACES | {"length", "lengths"}, w.LENGTHS)
    | dict.fromkeys(w.HEIGHTS, ("z",))
    | dict.fromkeys(w.TILTS, ("tilt",))
    | dict.fromkeys(w.TIMES, ("t",))
    | dict.fromkeys(("angle", "angles"), w.ANGLES)
)
_GLUE = w.ROLE_WORDS | w.vocabulary("unit units all values in are is and of given decimal note")
_OTHER_SYSTEMS = w.vocabulary(
    "lat lon lng latitude longitude latitudes longitudes latlon lonlat latlong latlng wgs gps gnss "
    "epsg utm easting northing eastings northings ned geographic geodetic polar spherical "
    "cylindrical"
)
_RADII = w.vocabulary("r rho ρ d range radius distance dist")
_DIRECTIONS = (w.BEARINGS - {"axis", "axes"}) | {"aoa", "doa"}
_SCALES = w.vocabulary("scaled normalised normalized multiplied divided")
_STATED_SCALE = re.compile(
    r"scale(?: factor)?[ :=]+\d.*|(?:\w+ )?(?:in )?units of \d.*"
    r"|units? ?[:=] ?(?:[\d.]+ ?[^\W\d]+|[^\W\d]{3,})"
)
_OTHER_AXES = re.compile(
    r"(?<!anti )(?<!counter )\b(?:clockwise|compass)\b|\bfrom (?:true )?north\b"
    r"|\baxis (?:is )?(?:the )?(?:broadside|boresight|normal)"
)


def _words(text: str) -> list[str]:
    """The words, the numbers, and the signs that can change a meaning."""
    text = re.sub(r"(?:(?<=[(\[=:])|(?<=[=:] )|(?<=\bin ))in(?=[)\].]|$)", "inches", text)
    return re.findall(r"\d++|[^\W\d_]++|[°?!<>~±→]", w.lower_words(text))


def stated_units(text: str) -> list[tuple[tuple[str, ...], str]]:
    """[(("x",), "cm"), (("y",), "m")] from "x in cm, y in m", and [] from what is no statement.

    A unit with no subject, as in "units: cm", has no quantities.
    """
    found: list[tuple[tuple[str, ...], str]] = []
    names: tuple[str, ...] = ()
    for word in _words(text):
        if word in _SUBJECTS or word in _GLUE:
            names += _SUBJECTS.get(word, ())
        elif (w.bare_unit(word) and word != "yard") or word in w.SECONDS:
            found.append((names, word))
            names = ()
        else:
            return []
    return [] if names else found


def mentioned_units(text: str, *, timed: bool = False) -> list[str]:
    """The units of length and angle anywhere in the text and, if `timed`, those of time."""
    text = re.sub(r"(?i)\b[cm]m[ -]?wave|[/.:]mm\b|\bmm[/:]", " ", text)  # A band, or a date.
    times = w.SECONDS.keys() - {"s", "second", "us"} if timed else ()
    return [word for word in _words(text) if word in times or (word != "in" and w.bare_unit(word))]


def doubtful_words(text: str) -> list[str]:
    """The words that hint at other coordinates or at a scale factor."""
    words = _words(text)
    polar = _RADII.intersection(words) and _DIRECTIONS.intersection(words)
    hints = _OTHER_SYSTEMS | _SCALES | (_RADII if polar else frozenset())
    return [word for word in words if word in hints]


def check_system(row: Row, text: str, *, named: bool) -> None:
    """Refuse a note that only names other coordinates. `named`: a header names x and y."""
    words = [word for word in _words(text.rpartition(":")[2]) if not w.bare_unit(word)]
    known = _OTHER_SYSTEMS | _RADII | _DIRECTIONS | _GLUE | {*_SUBJECTS, "long", "name", "id", "84"}
    if known.issuperset(words) and doubtful_words(" ".join(words)):
        raise row.error(f"{shown(text)} speaks of other coordinates; {CONVERT}, headed x and y")
    order = [word for word in words if word in ("x", "y")]
    if not named and (order[:2] == ["y", "x"] or words[:2] == ["north", "east"]):
        raise row.error(f"{shown(text)} may put y first; add a header that names x and y")


def check_measures(row: Row, *, axis: bool) -> None:
    """Refuse a stated scale or unknown unit and, with an `axis` column, another way to turn."""
    if _STATED_SCALE.fullmatch(row.text.lower().strip("#%. ")):
        raise row.error(f"{shown(row.text)} may scale the numbers; use metres, and remove it")
    if axis and _OTHER_AXES.search(" ".join(_words(row.text))):
        raise row.error(
            f"{shown(row.text)} may change what axis means; give the line along each array, "
            "anticlockwise from x, and remove these words"
        )
