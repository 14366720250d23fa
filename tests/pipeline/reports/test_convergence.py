from dataclasses import replace

import numpy as np
from matplotlib.image import imread

import tdisac
from tdisac.pipeline.reports.convergence import DPI, save_convergence
from tdisac.pipeline.reports.plots import convergence_plot
from tdisac.pipeline.reports.style import save


def test_the_kept_background_changes_no_pixel(paper, probe, tmp_path):
    design = tdisac.design(paper, tdisac.RZF(), probe=probe, crlb_th=1e-9)
    steps = design.trajectory
    for trajectory in (steps, steps[:1], steps[-1:], steps[::-1]):
        shown = replace(design, trajectory=trajectory)
        save_convergence(shown, tmp_path / "quick.png")
        save(convergence_plot(shown), tmp_path / "whole.png", dpi=DPI)
        assert np.array_equal(imread(tmp_path / "quick.png"), imread(tmp_path / "whole.png"))
