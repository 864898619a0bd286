"""The manual's pages, and what the tests read from them: examples, headings and terms."""

import re

from ..support import ROOT

PAGES = {
    path.relative_to(ROOT).as_posix(): path
    for path in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
}
GLOSSARY = "docs/glossary.md"
EXAMPLE = re.compile(r"^```(python|console)\n(.*?)^```", re.M | re.S)
# What is not running text: code, formulas, headings, titles in italics, and links to other pages.
NOT_PROSE = re.compile(
    r"^```.*?^```|^#[^\n]*|\$\$.*?\$\$|\$[^$]+\$|`[^`]+`|(?<!\*)\*[A-Z][^*]+\*(?!\*)"
    r"|\[[^\]]*(?:`[^`]*`)?\]\((?![^)]*glossary\.md#)[^)]*\)|(?<=\]\()[^)]*",
    re.M | re.S,
)


def text_of(name):
    return PAGES[name].read_text("utf-8")


def anchor(heading):
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def terms():
    return re.findall(r"^### (.*)", text_of(GLOSSARY), re.M)


def first_use(term, text):
    """The match of a term's first use in running text, singular or plural; or None."""
    prose = NOT_PROSE.sub(lambda match: "\0" * len(match[0]), text)
    singular = term.removesuffix("s").replace(" ", r"\s+")
    plural = singular.removesuffix("y") + ("ies" if singular.endswith("y") else "s")
    return re.search(rf"(?<![\w-])(?:{plural}|{singular})(?![\w-])", prose, re.I)


def is_linked(term, text, use):
    link = rf"[^\[\]]*\]\([^)]*glossary\.md#{anchor(term)}\)"
    return re.match(link, text[use.end() :]) is not None
