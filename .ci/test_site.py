"""The site that `make docs` has built leads nowhere broken, and fetches nothing."""

import functools
from html.parser import HTMLParser
from urllib.parse import unquote, urlsplit

import pytest

from support.manual import PAGES, ROOT

SITE = ROOT / "build/site"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.anchors, self.links, self.loads = {""}, [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        self.anchors.add(given.get("id"))
        if address := given.get("href") or given.get("src"):
            (self.links if tag == "a" else self.loads).append(address)


parsed = functools.cache(Page)


@pytest.mark.parametrize("source", [*PAGES, *ROOT.glob("docs/notebooks/*.ipynb")], ids=str)
def test_links_hold_and_nothing_is_fetched(source):
    path = SITE / source.relative_to(ROOT).with_suffix(".html")
    page = parsed(path)
    assert not [address for address in page.loads if urlsplit(address).netloc]
    for address in map(urlsplit, page.links + page.loads):
        if not address.netloc:
            target = (path.parent / unquote(address.path)).resolve() if address.path else path
            assert target.exists(), address
            assert not address.fragment or address.fragment in parsed(target).anchors, address


def test_it_has_equations_docstrings_search_and_the_notebooks_outputs():
    def text(name):
        return (SITE / name).read_text("utf-8")

    assert "<math" in text("docs/model.html")
    assert "crossdock.heuristics.evaluator" in parsed(SITE / "docs/api.html").anchors
    assert "starvat" in text("searchindex.js")
    assert "best " in text("docs/notebooks/extend.html")  # the line of progress
    assert "<img" in text("docs/notebooks/certify.html")
