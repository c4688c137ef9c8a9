"""The manual's links and the paths that it names lead somewhere."""

import re

import pytest
from paths import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FOLDERS = "rtattn|tests|examples|launch|docs|calibration|\\.ci"
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def prose(page):
    return re.sub(r"^ *```.*?^ *```", "", page.read_text(encoding="utf-8"), flags=re.MULTILINE | re.DOTALL)


def links(page):
    """(file, anchor) for each relative link and picture."""
    for target in re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page))):
        if "://" not in target:
            name, _, anchor = target.partition("#")
            yield (page.parent / name).resolve() if name else page, anchor


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_to_a_file_and_a_heading(page):
    broken = [
        f"{file.name}#{anchor}"
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert not broken


@each_page
def test_named_paths_exist(page):
    # Not after a slash or a letter, so that a topic such as /rtattn/focus is no path.
    paths = re.findall(rf"(?<![\w/.~-])(?:\./)?((?:{FOLDERS})/[\w./*-]*)", page.read_text(encoding="utf-8"))
    assert not [path for path in paths if not any(ROOT.glob(path.rstrip("./")))]


def test_every_page_picture_and_example_is_linked():
    from_readme = {file for file, _ in links(PAGES[0])}
    assert not {page.resolve() for page in PAGES[1:]} - from_readme
    from_anywhere = {file for page in PAGES for file, _ in links(page)}
    files = [*(ROOT / "docs").rglob("*.webp"), *(ROOT / "examples").glob("*.py")]
    assert not {file.resolve() for file in files} - from_anywhere
