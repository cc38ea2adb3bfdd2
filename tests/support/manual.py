"""The manual's pages, and the examples in them."""

import re
import shlex

from support.reference import ROOT

PAGES = {
    str(path.relative_to(ROOT)): path.read_text("utf-8")
    for path in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
}


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.M | re.S)


def commands(text):
    """The arguments of each `groundhum` command in a shell block, without redirections."""
    lines = "".join(blocks(text, "sh")).replace("\\\n", "").splitlines()
    words = (shlex.split(line.partition(" > ")[0], comments=True) for line in lines)
    return [each[1:] for each in words if each[:1] == ["groundhum"]]


def everywhere(find, *arguments):
    return [(page, found) for page, text in PAGES.items() for found in find(text, *arguments)]
