"""Showing a store's URI without its password."""

import re

_IN_USER_INFO = re.compile(r"^((?:[\w+]+://)?[^:/]*:)(?!//).*@", re.DOTALL)
_IN_TEXT = re.compile(r"(://[^:/\s]*:)\S*@")
_IN_QUERY = re.compile(r"((?:password|passwd|pwd|token|secret)(?:=|%3D))[^&\s]*", re.IGNORECASE)


def hide_passwords(uri: str) -> str:
    """`uri` with *** for its password, even one with signs that should have been escaped."""
    return _IN_QUERY.sub(r"\1***", _IN_USER_INFO.sub(r"\1***@", uri))


def without_login(uri: str) -> str:
    """A server's `uri` as a browser needs it: no user, password, query or closing slash."""
    return re.split("[?#]", re.sub(r"(?<=://)(?:[^/]*|[^:/]*:(?!\d+/).*)@", "", uri))[0].rstrip("/")


def hide_in_text(text: str, uri: str) -> str:
    """The same for a message that may quote `uri`, or others."""
    text = text.replace(uri, hide_passwords(uri))
    return _IN_QUERY.sub(r"\1***", _IN_TEXT.sub(r"\1***@", text))
