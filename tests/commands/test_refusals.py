from itertools import pairwise
from pathlib import Path

import pytest
from shell import tdisac


def test_the_help_lists_commands_groups_and_keys(tmp_path):
    text = tdisac(tmp_path, "--help").stdout
    for part in ("tdisac sync DIR", "paper_literal", "p_max_dbm: 30", "scenario.antennas: 21"):
        assert part in text


FILES = {
    "conf/scenario/paper.yaml": "antennas: 5\n",
    "typo.yaml": "antenas: 5\n",
    "broken.yaml": "aps: [[1, 2]\nusers: 3\n",
    "bare.yaml": "antennas: 5\n",
    "aliases.yaml": "a: &a [0, 0]\n"
    + "".join(f"{b}: &{b} [{', '.join(9 * [f'*{a}'])}]\n" for a, b in pairwise("abcdefghij")),
    "references.yaml": "_target_: tdisac.RZF\na: x\n"
    + "".join(f"{b}: {9 * f'${{.{a}}}'}\n" for a, b in pairwise("abcdefghijklm")),
    "loop.yaml": "a: &a [*a]\n",
    "deep.yaml": f"aps: {150 * '['}{150 * ']'}\n",
    "crowd.yaml": f"users: {[[k, 1] for k in range(20_000)]}\n",
    "bad.csv": "x,y\n1,2\n3,oops\n",
}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("p_max_dbm=nan", "p_max_dbm=nan: use a number from"),
        ("p_max_dbm=loud", "p_max_dbm=loud: Value 'loud'"),
        ("eta0=-.5", "eta0=-0.5: use a number above 0"),
        ("trials=-1", "trials=-1: use a whole number"),
        ("estimator.steering=flat", "use one of near, far"),
        ("scheme=position scheme.outage_target=2", "scheme.outage_target=2: use a number"),
        ("seed=-1", "seed=-1: use a whole number"),
        ("p_max_db=3", "did you mean p_max_dbm?"),
        ("+scenario.typo=1", "scenario.typo=1: there is no such key"),
        ("+typo=1", "typo=1: there is no such key"),
        ("~crlb_th", "crlb_th is missing"),
        ("scheme=rzf +scheme.regularization=2", "did you mean scheme.regularisation?"),
        ("scheme=rzf scheme.regularisation=-1", "scheme.regularisation=-1: use a number"),
        ("scheme=mian", "no such option; use one of ei, main"),
        ("scheme._target_=nowhere.Mine", "No module named 'nowhere'"),
        ("scheme._target_=pathlib.Path", "subclass of Scheme that defines beamform"),
        ("scheme=main,ei", "add -m"),
        ("p_s_dbm=1,2", "add -m"),
        ("p_s_dbm=[1", "cannot parse"),
        ("p_s_dbm=${nothing}", "correct the ${...} reference"),
        ("scenario.ap_axis_deg=[0,1]", "for each of the 3 APs"),
        ("scenario.users=missing.csv", "scenario.users: missing.csv: No such file"),
        ("scenario.users=bad.csv", "bad.csv, line 3: y is 'oops'"),
        ("scenario=typo.yaml", "did you mean scenario.antennas?"),
        ("scenario=broken.yaml", "broken.yaml, line 2"),
        ("scenario=bare.yaml", "scenario.aps is missing"),
        ("--config-dir conf", "the built-in scenario=paper would shadow this file"),
        ("-m p_s_dbm=range(3,1)", "the sweep is empty"),
        ("-m p_s_dbm=1,2 +scenario.typo=1", "no such key"),
        ("-m p_s_dbm=1,2 p_mx_dbm=1,2", "did you mean p_max_dbm?"),
        ("-m seed=range(1000) eta0=range(0,1,0.001)", "over 100000 points"),
        ("scenario=aliases.yaml", "line 5: it has over 10,000 values"),
        ("scheme=references.yaml", "references go over 40 levels or 50,000 values"),
        ("scenario=loop.yaml", "an alias refers to itself"),
        ("scenario=deep.yaml", "nested over 20 levels"),
        ("scenario=crowd.yaml", "over 10,000 values"),
        pytest.param(f"scenario.users={150 * '['}{150 * ']'}", "over 20 levels", id="deep list"),
        ("-m p_s_dbm=range(0,40,0)", "the step is 0"),
        ("-m p_s_dbm=range(0.5,40,0.0)", "the step is 0"),
        ("-m seed=shuffle(range(1000000000000))", "over 100000 points"),
        ("-m p_s_dbm=interval(0,40)", "a grid needs a list"),
        ("-m seed=0,1 hydra.sweeper.max_batch_size=-1", "max_batch_size=-1: use a whole number"),
        ("-m scheme=main,ei scheme.outage_target=0.1", "scheme.outage_target=0.1: there is no"),
        ("--config-path conf", "it has no config.yaml"),
        ("sweep", "no such command"),
        ("sync nowhere", "nowhere is not a folder"),
        ("report conf", "has no finished runs"),
        ("ui", "There is no store"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(tmp_path, cli, arguments, message):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    before = set(tmp_path.iterdir())
    said = cli(*arguments.split(), ok=False)
    assert message in said and "\n" not in said
    assert set(Path.cwd().iterdir()) == before


def test_a_runs_configuration_is_sent_to_the_commands_that_read_it(swept, cli):
    run = swept / "sweep" / "1"
    show = ("show", "--out", "run.png")
    for command, folder in (((), run), (show, run), ((), run / ".hydra")):
        said = cli(*command, f"scenario={folder / 'config.yaml'}", ok=False)
        assert f"`tdisac --config-path '{folder}'`" in said and f"`tdisac show '{run}'`" in said
        assert "\n" not in said
    assert f"for the run, use {run}." in cli(*show, str(run / "config.yaml"), ok=False)
