import re
from pathlib import Path

import pytest

import epfgraph

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    titles = re.findall(r"(?m)^#+ (.+)", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!http)([^)\s]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = target.partition("#")
        file = page.parent / name if name else page
        assert file.exists(), target
        assert not anchor or anchor in anchors(file), target


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


@pytest.mark.parametrize("name", epfgraph.__all__)
def test_every_public_name_loads_and_is_listed(name):
    assert callable(getattr(epfgraph, name))
    assert f"`{name}`" in (ROOT / "docs" / "python.md").read_text(encoding="utf-8")


def test_an_editor_sees_every_public_name_with_its_real_type():
    source = (ROOT / "epfgraph" / "__init__.py").read_text(encoding="utf-8")
    imports = re.findall(r"from epfgraph\.(\S+) import (\w+) as \2", source)
    assert {name: module for module, name in imports} == epfgraph._HOMES
