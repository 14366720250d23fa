import numpy as np
import pytest

from tdisac.evaluation.monte_carlo import Trials
from tdisac.model.scenario import Scenario
from tdisac.pipeline.reports.plots import estimates_plot


@pytest.mark.parametrize(
    ("dimensions", "coordinates", "deviation_m", "unit"),
    [(2, 2, 2e-6, "µm"), (3, 2, 2.0, "m"), (3, 3, 2e-3, "mm")],
)
def test_errors_are_drawn_against_each_users_own_bound(dimensions, coordinates, deviation_m, unit):
    users = np.array([[3, 4, 1], [6, 2, 2]], float)[:, :dimensions]
    scenario = Scenario(
        aps=np.array([[0, 0, 5], [9, 9, 5]])[:, :dimensions],
        ap_axis_deg=0,
        users=users,
        estimate_height=coordinates == 3,
    )
    deviations = deviation_m * np.array([[1, 2, 3], [4, 5, 6]])[:, :coordinates]
    errors = np.pad(deviations, ((0, 0), (0, dimensions - coordinates)))
    trials = Trials(
        positions=users,
        covariance=np.diag(deviations.ravel() ** 2),
        promised_efficiency=1,
        estimates=np.stack([users + errors, users + 100 * errors]),
        covered=np.ones(2, bool),
        efficiency=np.ones(2),
    )
    _, _, second, *heights = estimates_plot(trials, scenario).axes
    dots, ellipse = (line.get_xydata() for line in second.lines)
    assert second.get_xlabel() == f"x error ({unit})"
    assert dots[0] == pytest.approx([8, 10])
    assert ellipse.max(axis=0) == pytest.approx(2.4477 * np.array([8, 10]), rel=1e-2)
    assert second.texts[0].get_text() == "1 of 2 out of view"
    assert len(heights) == (coordinates == 3)
    for axes in heights:
        assert axes.lines[0].get_ydata()[:2] == pytest.approx([6, 12])
        assert [box.get_y() for box in axes.patches] == pytest.approx([-1.96 * 6, -1.96 * 12])
