"""The docs as pages of the console, so that an alert's link to the runbook works wherever they do."""

import re
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path

from markdown_it import MarkdownIt
from markdown_it.token import Token

_PACKAGED = Path(__file__).parents[1] / "docs"  # Where a wheel has them.
FOLDER = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2] / "docs"


@dataclass(frozen=True)
class ManualPage:
    title: str
    html: str


@cache
def page_names() -> frozenset[str]:
    return frozenset(path.stem for path in FOLDER.glob("*.md"))


@cache
def manual_page(name: str) -> ManualPage:
    """Of one of the `page_names`."""
    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    tokens = markdown.parse((FOLDER / f"{name}.md").read_text(encoding="utf-8"))
    for token, inside in pairwise(tokens):
        if token.type == "heading_open":  # The anchor that the page has in a forge.
            token.attrSet("id", re.sub(r"[^\w\- ]", "", inside.content.lower()).replace(" ", "-"))
        for child in token.children or ():
            if child.type == "link_open":
                _relink(child)
    return ManualPage(tokens[1].content, markdown.renderer.render(tokens, markdown.options, {}))


def _relink(link: Token) -> None:
    """A link to another file of the checkout becomes plain text."""
    path, mark, anchor = str(link.attrs["href"]).partition("#")
    if path.removesuffix(".md") in page_names():
        link.attrSet("href", path.removesuffix(".md") + mark + anchor)
    elif path and not path.startswith(("http://", "https://")):
        del link.attrs["href"]
