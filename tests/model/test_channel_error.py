import oracles
import pytest

import tdisac


@pytest.mark.parametrize("carrier_hz", [3.5e9, 28e9, 140e9])
def test_alpha_e_is_four_over_the_wavelength(carrier_hz):
    scenario = tdisac.paper_scenario(carrier_hz=carrier_hz, antennas=4)
    assert tdisac.fit_alpha_e(scenario) == pytest.approx(4 * carrier_hz / oracles.LIGHT, rel=5e-3)
