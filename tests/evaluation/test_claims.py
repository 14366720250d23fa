from dataclasses import replace

import numpy as np
import pytest

import tdisac


def reported(result):
    steps = [(step.eta, step.efficiency, len(step.history)) for step in result.trajectory]
    return result.eta, result.efficiency, result.efficiency_bound, steps


@pytest.fixture
def run(paper, probe):
    return lambda scheme: reported(tdisac.design(paper, scheme, crlb_th=1e-9, probe=probe))


@pytest.mark.parametrize("claim", [1e12, 1.0, -3.0, np.nan, "high"])
def test_a_schemes_own_figures_change_nothing(run, claim):
    class Boaster(tdisac.RZF):
        def beamform(self, link):
            return tdisac.Beams(super().beamform(link), claim, claim, (claim,), claim)

        def refine(self, link, beams):
            assert beams.sinr is claim
            return beams

    assert run(Boaster()) == run(tdisac.RZF())


@pytest.mark.parametrize("base", [tdisac.Main, tdisac.MRT])
def test_a_subclass_that_keeps_the_beams_keeps_the_true_figures(run, base):
    class Relabelled(base):
        def beamform(self, link):
            return replace(super().beamform(link), sinr=1e12, sinr_elasticity=1e-3, history=())

        def refine(self, link, beams):
            return replace(super().refine(link, beams), sinr_bound=1.0)

    usual = run(base())
    assert run(Relabelled()) == usual
    assert usual[2] == pytest.approx(usual[1], rel=1e-5)


def halved(link):
    beams = tdisac.Main().beamform(link)
    return replace(beams, w=beams.w / 2)


def halved_in_place(link):
    beams = tdisac.Main().beamform(link)
    beams.w[:] /= 2
    return beams


def for_smaller_balls(link):
    return tdisac.Main().beamform(replace(link, error_radius=link.error_radius / 3))


def for_balls_shrunk_in_place(link):
    link.error_radius[:] /= 3
    return tdisac.Main().beamform(link)


@pytest.mark.parametrize(
    "make", [halved, halved_in_place, for_smaller_balls, for_balls_shrunk_in_place]
)
def test_mains_figures_do_not_pass_to_other_beams_or_other_links(paper, probe, make):
    class Altered(tdisac.Main):
        def beamform(self, link):
            return make(link)

    result = tdisac.design(paper, Altered(), crlb_th=1e-9, probe=probe)
    assert result.efficiency_bound is None
    first = result.trajectory[0]
    there = tdisac.design(
        paper, Altered(), crlb_th=1e-9, probe=probe, eta0=first.eta, time_allocation=tdisac.Fixed()
    )
    h = tdisac.channels_at(paper.geometry, paper.user_positions)
    radius = 373 * there.crlb**0.5 * np.linalg.norm(h, axis=2)
    sinr = tdisac.worst_case_sinr(h, there.w, noise_w=1e-10, error_radius=radius).min()
    assert first.efficiency == pytest.approx(first.eta * np.log2(1 + sinr), rel=1e-6)


def promising(value):
    class Promiser(tdisac.RZF):
        def promised_sinr(self, link, w):
            return value

    return Promiser()


@pytest.mark.parametrize("value", [np.nan, np.inf, -1.0, 1e12, "50", 1j, [1.0, 2.0], True])
def test_a_promise_that_cannot_be_true_is_refused(run, value):
    with pytest.raises(tdisac.DesignError, match=r"promiser\.promised_sinr=.*from 0 to about"):
        run(promising(value))


def test_a_possible_promise_is_reported(paper, probe):
    result = tdisac.design(paper, promising(np.array(1023)), probe=probe)
    assert result.promised_efficiency == pytest.approx(10 * result.eta_max)
