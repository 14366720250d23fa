import numpy as np
import oracles
import pytest

import tdisac
from tdisac.sensing.bound import value_and_bound
from tdisac.sensing.fisher import Targets


def designed(scenario, probe, crlb_th=1e-6):
    return tdisac.design(scenario, tdisac.EI(), crlb_th=crlb_th, probe=probe)


@pytest.mark.parametrize("kind", ["foreign", "isotropic", "weak"])
def test_the_gap_of_another_probe_is_its_true_distance(paper, probe, kind):
    other = {
        "foreign": tdisac.optimal_probe(tdisac.paper_scenario(users=[[45, 50], [15, 45]])),
        "isotropic": tdisac.Probe(np.tile(np.eye(21), (3, 1, 1)) / 21**0.5, 0.0),
        "weak": tdisac.Probe(probe.factor / 2, probe.gap, probe.witness),
    }[kind]
    with pytest.warns(tdisac.ModelWarning, match="times the best for this scenario"):
        result = designed(paper, other)
    ratio = result.crlb_bar / designed(paper, probe).crlb_bar
    assert 2 < ratio <= 1 + result.sensing_gap <= ratio * (1 + 1e-4)
    with pytest.raises(tdisac.InfeasibleError, match="times the best for this scenario"):
        designed(paper, other, crlb_th=result.crlb_bar / 150)


def test_the_optimal_probe_keeps_its_gap_however_it_was_stored(paper, probe):
    for stored in (probe, tdisac.Probe(probe.factor, 0.0), tdisac.Probe(probe.factor, np.nan)):
        result = designed(paper, stored, crlb_th=1e-11)
        assert result.sensing_gap == pytest.approx(probe.gap, rel=1e-4)
        assert result.warnings == ()


@pytest.mark.parametrize("seed", range(3))
def test_any_factor_proves_a_valid_bound_and_the_witness_a_tight_one(seed):
    scenario = oracles.random_scenario(seed, aps=2, users=2)
    targets, probe = Targets.of(scenario), tdisac.optimal_probe(scenario)
    best = np.trace(tdisac.crlb_matrix(scenario, probe.factor)) * 2 / scenario.noise_w
    for rank in (1, 2, 6):
        factor = oracles.gaussian_channels(rank, (2, 6, rank))
        assert 0 < value_and_bound(targets, factor)[1] < best
    witness = targets.basis.conj().swapaxes(1, 2) @ probe.witness
    assert best / value_and_bound(targets, witness)[1] - 1 == pytest.approx(probe.gap, rel=1e-3)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda f: f, "probe=.*pass a name or a Probe"),
        (lambda f: False, "probe=False: pass a name or a Probe"),
        (lambda f: tdisac.Probe(f * np.nan, 0), r"probe.factor holds \(nan"),
        (lambda f: tdisac.Probe(f[:2], 0), r"probe.factor has shape \(2, 21"),
        (lambda f: tdisac.Probe(f[..., 0], 0), r"probe.factor has shape \(3, 21\)"),
        (lambda f: tdisac.Probe("best", 0), "not an array of numbers"),
        (lambda f: tdisac.Probe(2 * f, 0), "an AP 4 W"),
        (lambda f: tdisac.Probe(0 * f, 0), "cannot locate every user"),
        (lambda f: tdisac.Probe(f, 0, f[:1]), "probe.witness has shape"),
    ],
)
def test_an_unusable_probe_is_refused(paper, probe, spoil, message):
    with pytest.raises(tdisac.InputError, match=message):
        designed(paper, spoil(probe.factor))
