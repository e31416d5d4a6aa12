"""Links to the glossary, from the first place where a chapter's prose uses each term."""

import re

from docutils import nodes
from sphinx.addnodes import pending_xref

_PLAIN = nodes.paragraph, nodes.strong, nodes.emphasis


def link_terms(doctree: nodes.document, docname: str, terms: list[str]) -> None:
    longest_first = sorted(terms, key=len, reverse=True)
    each = "|".join("(" + r"\s+".join(term.split()) + ")" for term in map(_forms, longest_first))
    pattern = re.compile(rf"(?<![\w-])(?:{each})(?![\w-])", re.IGNORECASE)
    for element in list(doctree.findall(lambda node: isinstance(node, _PLAIN))):
        _join_lines(element)
    linked = set()
    for text in [text for text in doctree.findall(nodes.Text) if _is_prose(text)]:
        pieces: list[nodes.Node] = []
        done = 0
        for found in pattern.finditer(text):
            term = longest_first[(found.lastindex or 1) - 1]
            if term not in linked:
                linked.add(term)
                words = nodes.inline("", found[0], classes=["xref", "std", "std-term"])
                target = {"refdomain": "std", "reftype": "term", "reftarget": term}
                link = pending_xref("", words, refdoc=docname, refexplicit=True, **target)
                pieces += [nodes.Text(text[done : found.start()]), link]
                done = found.end()
        if pieces:
            text.parent.replace(text, [*pieces, nodes.Text(text[done:])])


def _join_lines(element: nodes.Element) -> None:
    """Each line of the source is a text of its own, and a term may be broken over two."""
    joined: list[nodes.Node] = []
    for child in element.children:
        if joined and isinstance(child, nodes.Text) and isinstance(joined[-1], nodes.Text):
            child = nodes.Text(f"{joined.pop()}{child}")
        joined.append(child)
    element[:] = joined


def _forms(term: str) -> str:
    """A pattern for the singular and the plural."""
    return f"{term[:-1]}(?:y|ies)" if term.endswith("y") else f"{term}(?:e?s)?"


def _is_prose(text: nodes.Text) -> bool:
    """Not a heading, a link, code, a remark on code or one of a prediction's choices."""
    node = text.parent
    while isinstance(node, _PLAIN) and not isinstance(node, nodes.paragraph):
        node = node.parent
    return isinstance(node, nodes.paragraph) and not any(node.findall(nodes.raw))
