"""The manual names only pages, headings, tests and flags that exist."""

import re
import shlex

import pytest

from tests.support import ROOT
from tests.surface import commands

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def links(page):
    """Each link to a file of ours, as a path and an anchor."""
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text()):
        name, _, anchor = target.partition("#")
        yield (page.parent / name).resolve() if name else page, anchor


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    for path, anchor in links(page):
        assert path.exists()
        assert not anchor or anchor in anchors(path), f"{path.name}#{anchor}"


def test_every_page_can_be_reached_from_the_readme():
    reached = [PAGES[0]]
    for page in reached:
        reached += {path for path, _ in links(page) if path in PAGES}.difference(reached)
    assert set(reached) == set(PAGES)


def test_the_tests_that_show_each_fault_exist():
    named = re.findall(r"`(\S+\.py)::(\w+)`", (ROOT / "docs" / "faults.md").read_text())
    assert len(named) > 50
    for name, test in named:
        assert f"def {test}(" in (ROOT / "tests" / name).read_text()


@each_page
def test_examples_use_flags_that_their_commands_have(page):
    known, text = commands(), page.read_text().replace("\\\n", " ")
    for line in re.findall(r"(?:^ *|`)(wakeplan [a-z][^`\n|&>]*)", text, re.MULTILINE):
        words = shlex.split(line, comments=True) if "--" in line else []
        names = (" ".join(words[:count]) for count in (3, 2))
        if name := next((name for name in names if name in known), None):
            flags = {word.partition("=")[0] for word in words if re.match(r"--\w", word)}
            # An adapter of the reader's own is not installed here.
            assert flags <= {*known[name], "--help"} or name == "wakeplan adapter", line
