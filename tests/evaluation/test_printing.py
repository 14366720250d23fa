import pickle

import tdisac


def test_a_design_knows_its_scenario_and_prints_briefly_after_pickling(paper, probe):
    made = tdisac.design(paper, tdisac.RZF(), time_allocation=tdisac.Fixed(), probe=probe)
    design = pickle.loads(pickle.dumps(made))
    assert made.scenario is paper and design.scenario == paper
    trials = pickle.loads(pickle.dumps(tdisac.monte_carlo(design, 1)))
    for shown, number in ((design, f"{made.efficiency:.4f}"), (trials, "n=1")):
        assert str(shown) == repr(shown) and number in str(shown)
        assert str(shown).count("\n") < 8 and len(str(shown)) < 400
