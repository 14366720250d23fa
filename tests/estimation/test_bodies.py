"""The likelihood of bodies against its dense form, and the search on it."""

from dataclasses import replace

import numpy as np
import oracles
import pytest
from scipy.optimize import linear_sum_assignment

import tdisac
from tdisac.estimation.body_search import BodySearch
from tdisac.estimation.cloud_fit import CloudFitter
from tdisac.estimation.findings import finding_at
from tdisac.estimation.fitting import Fitter
from tdisac.sensing.cloud import Cloud, CloudEchoes, groups, nearest_paths
from tdisac.sensing.echoes import echo_snr, observe, second_best, waveforms

# Twelve elements 4.5 wavelengths apart: a prior of 1 m holds tens of crossings of their lobes.
LAB = tdisac.Scenario(
    aps=[[12, 0], [0, 9], [24, 11]],
    ap_axis_deg=[0, 90, 90],
    users=[[7, 4], [17, 16], [11, 9]],
    area_m=[2, 2, 22, 18],
    **{"antennas": 12, "aperture_m": 0.53, "element_path_loss": True, "link_budget": "physical"},
)
SMALL = replace(LAB, aps=LAB.aps[:2], ap_axis_deg=[0, 90], antennas=5, aperture_m=0.15)
SMALL = replace(SMALL, users=[[7, 4], [8, 4.6]])


def _seen(scenario, body_m, seed, *, snr=1000, prior_m=1.0):
    """Echoes of the isotropic probe, with this `snr` for the faintest user at its second AP."""
    world, rng = tdisac.World(body_m=body_m), np.random.default_rng(seed)
    factor, size = tdisac.isotropic_probe(scenario).factor, scenario.coordinates
    sent = waveforms(factor, snr / second_best(echo_snr(scenario, factor)).min())
    echoes = world.echoes(scenario, world.draw(scenario, np.zeros(1), rng), sent, rng)
    said = scenario.user_positions[:, :size]
    said += prior_m * rng.standard_normal(said.shape)
    gates = np.column_stack([said, np.full(len(said), 5.3 * prior_m)])
    return replace(observe(scenario, sent, rng, echoes=echoes), body_m=body_m, gates=gates)


def _errors(scenario, found):
    distances = np.linalg.norm(scenario.user_positions[:, None] - found, axis=2)
    return distances[linear_sum_assignment(distances)]


def _dense(factor, positions, to, by, body_m=0.1):
    """Σ_k E[v·vᴴ] on one path of `SMALL`, by a fine sum over each body."""
    axis = np.linspace(-5, 5, 15)
    offsets = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    weights = np.exp(-(offsets**2).sum(axis=1) / 2)
    points = (positions[:, None] + body_m * offsets).reshape(-1, 2)
    steering = SMALL.geometry.steering(points)
    steering /= np.linalg.norm(points[:, None] - SMALL.aps, axis=2)[..., None]
    rows = np.einsum("pn,pr->pnr", steering[:, to], steering[:, by].conj() @ factor[by])
    rows = rows.reshape(len(points), -1)
    return (rows.T * np.tile(weights / weights.sum(), len(positions))) @ rows.conj()


def _fine(positions):
    """More nodes than a search takes, so that only the formulas are tested."""
    return [Cloud.at(SMALL.geometry, place, 2, 0.6) for place in positions]


def test_the_information_is_that_of_the_dense_covariance():
    factor, users = tdisac.isotropic_probe(SMALL).factor, SMALL.user_positions
    paths, snr, expected = nearest_paths(SMALL.geometry, users), 1e5, np.zeros((4, 4))
    for to, by in paths.T:

        def covariance(shift, to=to, by=by):
            return np.eye(25) + snr * _dense(factor, users + shift.reshape(2, 2), to, by)

        slopes = [(covariance(1e-4 * x) - covariance(-1e-4 * x)) / 2e-4 for x in np.eye(4)]
        slopes = np.linalg.solve(covariance(np.zeros(4)), np.array(slopes))
        expected += np.einsum("iab,jba->ij", slopes, slopes).real
    echoes = CloudEchoes.of(SMALL.geometry, factor, users, _fine(users), 0.1)
    found = echoes.information(paths, np.full(4, snr))
    assert found == pytest.approx(expected, abs=0.03 * expected.max())


def test_the_score_and_the_curvature_are_the_likelihoods_derivatives():
    scenario = replace(SMALL, users=[[7, 4]], antennas=12)
    seen, place = _seen(scenario, 0.1, 0), scenario.user_positions + 0.05
    fitter, clouds = CloudFitter(seen, Fitter(seen, False), False), _fine(place)
    fit, axes = fitter.fit(place, clouds), np.eye(2)

    def likelihood(shift):
        return fitter.fit(place + shift, clouds).likelihood

    score = [oracles.first_difference(likelihood, x, 1e-3) for x in axes]
    bends = [[-oracles.second_difference(likelihood, x, y, 3e-3) for x in axes] for y in axes]
    assert fit.score == pytest.approx(score, abs=0.05 * np.abs(score).max())
    assert fit.curvature == pytest.approx(np.array(bends), abs=0.1 * np.max(bends))


def test_bodies_are_told_from_the_lobes_of_sparse_arrays():
    errors = [_errors(LAB, tdisac.MaximumLikelihood().locate(_seen(LAB, 0.1, x))) for x in range(6)]
    assert np.max(errors) < 0.25


@pytest.mark.parametrize(("body_m", "snr"), [(1e-3, 1e9), (0.5, 1e4)])
def test_a_tiny_or_a_large_body_is_found_to_within_its_size(body_m, snr):
    scenario = tdisac.load_scenario("outdoor")
    found = tdisac.MaximumLikelihood().locate(_seen(scenario, body_m, 0, snr=snr))
    assert _errors(scenario, found).max() < 2 * body_m


@pytest.mark.parametrize("paired", [True, False])
def test_each_known_height_goes_to_its_own_body(paired):
    users = [[20, 30, 0.5], [25, 45, 3.5], [42, 30, 2]]
    scenario = replace(tdisac.load_scenario("outdoor"), users=users)
    seen = _seen(scenario, 0.02, 0, snr=1e5)
    seen = replace(seen, gate_heights=scenario.user_positions[:, 2] if paired else None)
    assert _errors(scenario, tdisac.MaximumLikelihood().locate(seen)).max() < 0.1


def test_an_estimate_on_a_wrong_lobe_is_doubted_and_the_true_one_is_not():
    seen, truth = _seen(LAB, 0.1, 0, prior_m=0.5), LAB.user_positions
    # For the AP below the last user, the next lobe is λ/d further in the sine of the angle.
    ghost = truth.copy()
    ghost[2, 0] += 9 * LAB.geometry.wavelength_m / (0.53 / 11)
    assert finding_at(seen, truth).doubts.max() < 1e-3
    assert finding_at(seen, ghost).doubts[2] > 0.99


def test_a_search_that_is_kept_says_what_a_new_look_does():
    seen = _seen(LAB, 0.1, 1)
    found = tdisac.MaximumLikelihood().locate(seen)[::-1]
    kept, anew = finding_at(seen, found), finding_at(replace(seen), found)
    assert np.array_equal(kept.positions, found) and kept.heard.all() and anew.heard.all()
    sizes = [np.einsum("kii->k", x.covariance) for x in (kept, anew)]
    assert sizes[0] == pytest.approx(sizes[1], rel=0.5)


def test_a_crowd_that_is_fitted_in_groups_has_the_peak_of_the_whole(monkeypatch):
    scenario = tdisac.load_scenario("outdoor")
    seen, start = _seen(scenario, 0.1, 0, prior_m=0.2), scenario.user_positions
    whole = CloudFitter(seen, Fitter(seen, False), False).refine(start)
    monkeypatch.setattr("tdisac.sensing.cloud._TOGETHER", 1)
    monkeypatch.setattr("tdisac.sensing.cloud._IN_A_GROUP", 30)
    assert len(groups(scenario.geometry, start, whole.clouds, 0.1)) > 2
    parts = CloudFitter(seen, Fitter(seen, False), False).refine(start)
    assert parts.positions == pytest.approx(whole.positions, abs=0.05)
    assert parts.likelihood == pytest.approx(whole.likelihood, rel=0.05)


def test_a_suspected_fix_is_a_start_and_a_rival(monkeypatch):
    seen, truth = _seen(LAB, 0.1, 0), LAB.user_positions
    ghosts = truth + np.array([2.0, 0])
    monkeypatch.setattr(BodySearch, "_one_by_one", lambda *_, **__: ghosts)
    monkeypatch.setattr(BodySearch, "_rivals", lambda *_: iter(()))
    told = replace(seen, suspected=(truth,))
    assert _errors(LAB, tdisac.MaximumLikelihood().locate(seen)).min() > 0.5
    assert _errors(LAB, tdisac.MaximumLikelihood().locate(told)).max() < 0.25
    assert finding_at(replace(told), ghosts).doubts.max() > 0.5
