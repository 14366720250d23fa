import pytest
from stress_cases import case, examine


@pytest.mark.parametrize("seed", [1, 3, 5, 14, 17, 21, 34, 78])
def test_a_sample_of_the_stress_run(seed):
    _, faults = examine(*case(seed))
    assert faults == []
