from pathlib import Path

from tdisac.pipeline.reports.console import show_warnings
from tdisac.pipeline.runs.folders import Run


def test_warnings_of_one_kind_share_a_line(capsys):
    far = "Beyond the Rayleigh distance ({} m) of some AP: {}."
    said = [
        [far.format(46.7, "users[0]"), "Another kind."],
        [far.format(46.7, "users[1], users[12]")],
        [far.format(9, "users[3]"), "Another kind."],
    ]
    show_warnings([Run(Path(str(n)), {"warnings": each}, {}) for n, each in enumerate(said)])
    assert capsys.readouterr().err.splitlines() == [
        f"warning: {said[0][0]} (3 of 3 runs; this one is from 0)",
        "warning: Another kind. (2 of 3 runs)",
    ]
