import pytest
from stress_cases import case, deployment, examine, examine_deployment


@pytest.mark.parametrize("seed", [1, 3, 5, 14, 17, 21, 34, 78])
def test_a_sample_of_the_stress_run(seed):
    _, faults = examine(*case(seed))
    assert faults == []


@pytest.mark.parametrize("seed", [301, 303, 304, 305, 307])
def test_a_sample_of_its_deployments(seed):
    assert examine_deployment(*deployment(seed))[2] == []
