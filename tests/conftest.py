import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
os.environ.pop("MLFLOW_TRACKING_URI", None)

import pytest
from hypothesis import settings

import tdisac
from tdisac.tracking.store import prepare_environment

prepare_environment()
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=15, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def paper():
    return tdisac.paper_scenario()


@pytest.fixture(scope="session")
def probe(paper):
    return tdisac.optimal_probe(paper)
