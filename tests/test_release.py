import re
from pathlib import Path

import pytest
import yaml

import tdisac

ROOT = Path(__file__).parents[1]


def text(name):
    return (ROOT / name).read_text("utf-8")


def test_the_citation_and_the_changelog_name_this_version():
    assert yaml.safe_load(text("CITATION.cff"))["version"] == tdisac.__version__
    assert re.findall(r"^## (\d\S+)", text("CHANGELOG.md"), re.M)[0] == tdisac.__version__


def test_the_citation_credits_the_licence_holder_and_the_readmes_paper():
    citation, readme = yaml.safe_load(text("CITATION.cff")), " ".join(text("README.md").split())
    (author,), (paper,) = citation["authors"], citation["references"]
    assert author["name"] in text("LICENSE")
    names = [f"{x['given-names']} {x['family-names']}" for x in paper["authors"]]
    cited = [paper["title"], paper["identifiers"][0]["value"], *names]
    assert [x for x in cited if x not in readme] == []


@pytest.mark.parametrize("name", ["CHANGELOG.md", "CONTRIBUTING.md"])
def test_links_lead_to_files(name):
    links = re.findall(r"\]\(([\w./-]+)[#)]", text(name))
    assert links and [x for x in links if not (ROOT / x).exists()] == []
