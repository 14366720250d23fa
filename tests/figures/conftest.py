import pytest

from tdisac.pipeline.hydra_app.job import Job
from tdisac.pipeline.reports import report


@pytest.fixture(autouse=True)
def bare_runs(monkeypatch):
    """Sweeps without their own plots and reports. No figure reads those, and other tests do."""
    monkeypatch.setattr(Job, "_draw", lambda *_: None)
    monkeypatch.setattr(report, "write_report", lambda *_: [])
