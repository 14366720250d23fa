import re

import numpy as np
import oracles
import pytest

import tdisac


@pytest.mark.parametrize(
    ("pilot_dbm", "options"),
    [
        (23, {}),
        (-10, {}),
        (-10, {"crlb_th": 1e-10}),
        (-10, {"crlb_th": 1e-10, "time_allocation": tdisac.Fixed(), "eta0": 0.8}),
    ],
)
def test_auto_is_as_good_as_a_sweep(paper, pilot_dbm, options):
    def promise(slots):
        source = tdisac.Pilots(pilot_dbm=pilot_dbm, pilot_slots=slots)
        try:
            return oracles.contested(paper, source, scheme=tdisac.RZF(), **options)
        except tdisac.InfeasibleError:
            return None

    swept = [x.promised_efficiency for x in map(promise, np.geomspace(4, 60, 8)) if x]
    assert len(swept) > 3 and promise("auto").promised_efficiency > max(swept) - 0.1


def test_wasteful_pilots_are_flagged_and_the_advice_gains_about_what_it_says(paper):
    def advice(result):
        return " ".join(text for text in result.warnings if "pilot_slots=auto" in text)

    factory = oracles.random_room(0, 4, 12, antennas=8, block_s=0.1, slot_s=1e-3)
    long, short = (
        oracles.contested(factory, tdisac.Pilots(pilot_slots=slots), scheme=tdisac.RZF())
        for slots in (None, "auto")
    )
    (gain,) = re.findall(r"12 % of the block.* by (\d+) %", advice(long))
    gained = 100 * (short.promised_efficiency / long.promised_efficiency - 1)
    assert gained == pytest.approx(int(gain), abs=1)  # The advice is in whole per cent.
    assert short.pilot_slots < 2 and not advice(short)
    assert not advice(oracles.contested(paper, "pilots"))


def test_a_length_that_is_no_number_is_refused():
    with pytest.raises(tdisac.InputError, match=r"csi\.pilot_slots=.*best.*auto"):
        tdisac.Located(pilot_slots="best")


def test_no_threshold_is_refused_where_nothing_else_sets_the_sensing(paper):
    with pytest.raises(tdisac.InputError, match="set crlb_th, or time_allocation=fixed"):
        tdisac.design(paper, tdisac.EI(), crlb_th=None)
    with pytest.raises(tdisac.InfeasibleError, match=r"lower eta0 to 0\.96"):
        oracles.contested(paper, "pilots", time_allocation=tdisac.Fixed(), eta0=0.97)
