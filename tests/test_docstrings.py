import doctest
import inspect
import re
from functools import cached_property

import pytest

import tdisac
from tdisac.figures import draw

PUBLIC = {name: getattr(tdisac, name) for name in tdisac.__all__} | {"figures.draw": draw}
EXAMPLES = {
    example.name: example
    for name, value in PUBLIC.items()
    for example in doctest.DocTestFinder().find(value, name, globs={})
    if example.examples
}


def documented():
    """Each public name with its own docstring, and each member with its own or its base's."""
    for name, value in PUBLIC.items():
        yield name, value, value.__doc__
        for member, raw in vars(value).items() if inspect.isclass(value) else ():
            is_code = inspect.isroutine(raw) or isinstance(raw, property | cached_property)
            if is_code and not member.startswith("_"):
                found = getattr(value, member)
                yield f"{name}.{member}", found, inspect.getdoc(found)


def arguments(value):
    if not inspect.isfunction(value.__init__ if inspect.isclass(value) else value):
        return []
    names = inspect.signature(value).parameters
    return [name for name in names if name != "self" and not name.startswith("_")]


def test_every_public_name_describes_each_argument_and_field():
    lacking = {}
    for name, value, text in documented():
        described = re.findall(r"^ +\**(\w+): \S", text or "", re.M)
        if (missing := [x for x in arguments(value) if x not in described]) or not text:
            lacking[name] = missing
    assert lacking == {}


def test_the_main_names_have_examples():
    main = "design monte_carlo Scenario World Statistical Located Kalman Filter Scheme"
    main += " max_min_beamformer channels_at crlb_matrix load_scenario"
    assert set(main.split()) <= set(EXAMPLES)


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_example_prints_what_it_shows(name):
    report = []
    outcome = doctest.DocTestRunner(verbose=False).run(EXAMPLES[name], out=report.append)
    assert not outcome.failed, "".join(report)
