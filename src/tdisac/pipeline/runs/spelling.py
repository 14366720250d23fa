"""Settings as people read and type them. Stored files keep every digit."""

import re


def spelled(value: object, *, digits: int = 12) -> str:
    """As on the command line: 40, 1.4e11, 1e-6, true, null, or [[30,70],[10,20]]."""
    if value is None:
        return "null"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list):
        return f"[{','.join(spelled(item, digits=digits) for item in value)}]"
    if not isinstance(value, float):
        return str(value)
    text = f"{value:.{digits - 1}e}" if abs(value) >= 1e6 else f"{value:.{digits}g}"
    return re.sub(r"\.?0*e\+?(-?)0*", r"e\1", text)
