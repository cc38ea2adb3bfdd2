"""The manual's pages, and the examples in them."""

import glob
import re
import shlex
import shutil

from support.reference import ROOT
from support.stored import groundhum

PAGES = {
    str(path.relative_to(ROOT)): path.read_text("utf-8")
    for path in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
}


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.M | re.S)


def _lines(script):
    """Each command's words, without redirections."""
    lines = script.replace("\\\n", "").splitlines()
    return [words for line in lines if (words := shlex.split(line.partition(" > ")[0], True))]


def commands(text):
    """The arguments of each `groundhum` command in a page's shell blocks."""
    return [words[1:] for words in _lines("".join(blocks(text, "sh"))) if words[0] == "groundhum"]


def follow(script):
    """Run `groundhum` and `cp` commands in this process. Returns what the last one printed."""
    printed = ""
    for program, *words in _lines(script):
        arguments = [each for word in words for each in sorted(glob.glob(word)) or [word]]  # noqa: PTH207
        if program == "cp":
            shutil.copy(*arguments)
            continue
        assert program == "groundhum", program
        done = groundhum(*arguments)
        assert done.exit_code == 0, done.output
        printed = done.stdout
    return printed


def everywhere(find, *arguments):
    return [(page, found) for page, text in PAGES.items() for found in find(text, *arguments)]
