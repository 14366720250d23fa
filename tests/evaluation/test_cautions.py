import re

import numpy as np
import pytest

import tdisac


def about(word, result):
    return " ".join(message for message in result.warnings if word in message)


@pytest.mark.parametrize(
    "scheme",
    [
        tdisac.Main(),
        tdisac.MRT(),
        tdisac.RZF(),
        tdisac.Position(),
        tdisac.Position(outage_target=0.3),
    ],
)
def test_the_papers_scenario_raises_no_warning(paper, probe, scheme):
    assert tdisac.design(paper, scheme, probe=probe).warnings == ()


def test_a_promise_that_often_fails_is_flagged_with_its_share():
    scenario = tdisac.paper_scenario(users=[[30, 40], [30.016, 40.012]])
    with pytest.warns(tdisac.ModelWarning, match="covers only the error balls"):
        result = tdisac.design(scenario, crlb_th=1e-6)
    (share,) = re.findall(r"about (\d+) %", about("missed", result))
    assert int(share) == pytest.approx(43, abs=5)  # What closed-loop trials measure.


def test_an_alpha_e_left_over_from_a_lower_carrier_is_flagged():
    def warning(alpha_e):
        scenario = tdisac.paper_scenario(carrier_hz=140e9, alpha_e=alpha_e, users=[[20, 30]])
        return about("alpha_e", tdisac.design(scenario, tdisac.EI(), crlb_th=1e-6))

    assert "scenario.alpha_e=373 is far below 4/λ = 1868 at 140 GHz" in warning(373)
    assert warning("auto") == warning(None) == warning(1600) == ""


BOTH = [[0, 12, -15], [1, 28, -22]]


@pytest.mark.parametrize(
    ("changes", "images"),
    [
        ({}, BOTH),
        ({"ap_axis_deg": [0, 180, 0]}, BOTH),
        ({"aps": [[20, 0]]}, BOTH),
        ({"aps": [[0, 0], [20, 1e-7], [40, 0]]}, BOTH),
        ({"aps": [[0, 0], [30, 30]], "ap_axis_deg": 45}, [[0, 15, 12], [1, 22, 28]]),
        ({"area_m": [0, -20, 50, 30]}, BOTH[:1]),
        ({"area_m": [0, 0, 50, 30]}, []),
        ({"aps": [[0, 0], [20, 1], [40, 0]]}, []),
        ({"ap_axis_deg": [0, 30, 0]}, []),
    ],
)
def test_mirror_images_in_the_search_area_are_named(changes, images):
    wall = {"aps": [[0, 0], [20, 0], [40, 0]], "ap_axis_deg": 0, "area_m": [-10, -30, 50, 30]}
    scenario = tdisac.Scenario(users=[[12, 15], [28, 22]], **wall | changes)
    result = tdisac.design(scenario, tdisac.RZF(), crlb_th=1e-2, time_allocation=tdisac.Fixed())
    named = re.findall(r"users\[(\d)\] at \((\S+), (\S+)\)", about("scenario.area_m", result))
    assert np.array(named, float).tolist() == images
