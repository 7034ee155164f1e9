"""The README and docs/ lead only to what exists."""

import re

import pytest

from tests.shared_files import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL | re.MULTILINE)


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    for address in re.findall(r'(?:\]\(|src="|href=")([^)"\s]+)', prose(page)):
        if not re.match(r"\w+:", address):
            path, _, anchor = address.partition("#")
            yield address, (page.parent / path).resolve() if path else page, anchor


def broken_links(page):
    return [
        address
        for address, target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_every_link_anchor_and_picture_resolves(page):
    assert broken_links(page) == []


def test_a_missing_page_anchor_or_picture_is_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# A lab's day\n```sh\n# comment\n```\n"
        '[a](#a-labs-day) [b](page.md#comment) [c](gone.md) <img src="gone.png"> [d](https://example.org)'
    )
    assert broken_links(page) == ["page.md#comment", "gone.md", "gone.png"]


def test_the_readme_lists_every_page():
    assert set(PAGES[1:]) <= {target for _, target, _ in links(PAGES[0])}


def test_every_picture_is_shown():
    shown = {target for page in PAGES for _, target, _ in links(page)}
    assert set((ROOT / "docs/images").iterdir()) <= shown
