"""Text and tables as a tree that becomes Dash components or the report's HTML.

Strings in the tree are always text, never markup.
"""

import html
from collections.abc import Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Tag:
    name: str
    style: str
    children: tuple["Tag | str", ...]


def tag(selector: str, *children: "Tag | str | None") -> Tag:
    """`selector` is the element and its classes, as in "p.note". Empty children are dropped."""
    name, *classes = selector.split(".")
    return Tag(name, " ".join(classes), tuple(child for child in children if child))


def table(header: Sequence[str], rows: Iterable[Sequence[Tag | str]]) -> Tag:
    head = tag("thead", tag("tr", *(tag("th", name) for name in header)))
    body = tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows))
    return tag("div.scroll", tag("table", head, body))


def stat(label: str, value: str, note: str = "") -> Tag:
    """A headline number."""
    return tag("div.stat", tag("div.label", label), tag("div.value", value), tag("div.note", note))


def to_html(node: Tag | str) -> str:
    if isinstance(node, str):
        return html.escape(node)
    style = f' class="{node.style}"' if node.style else ""
    return f"<{node.name}{style}>{''.join(map(to_html, node.children))}</{node.name}>"
