"""Links to the glossary, from the first place where a chapter's prose uses each term.

This works on a doctree, Sphinx's parsed form of a page. That is a tree of nodes, such as sections
and paragraphs, whose leaves are pieces of text.
"""

import re

from docutils import nodes
from sphinx.addnodes import pending_xref

_EMPHASIS = nodes.strong, nodes.emphasis


def link_terms(doctree: nodes.document, docname: str, terms: list[str]) -> None:
    """Turn the first use of each term in a page's prose into a link to its definition."""
    # Where one term begins with another, the longer must be tried first.
    terms = sorted(terms, key=len, reverse=True)
    pattern = _pattern_for_any(terms)
    for element in list(doctree.findall(_can_hold_prose)):
        _join_lines(element)

    linked = set()
    prose = [text for text in doctree.findall(nodes.Text) if _is_prose(text)]
    for text in prose:
        pieces: list[nodes.Node] = []  # the text so far, as plain stretches and links by turns
        end_of_last_link = 0
        for found in pattern.finditer(text):
            assert found.lastindex is not None
            term = terms[found.lastindex - 1]  # the pattern's groups are numbered from 1
            if term in linked:
                continue
            linked.add(term)
            pieces.append(nodes.Text(text[end_of_last_link : found.start()]))
            pieces.append(_link(found.group(), term, docname))
            end_of_last_link = found.end()
        if pieces:
            pieces.append(nodes.Text(text[end_of_last_link:]))
            text.parent.replace(text, pieces)


def _pattern_for_any(terms: list[str]) -> re.Pattern[str]:
    """Return a pattern with one group for each term, which matches its singular and its plural.

    A term must not be part of a longer or hyphenated word, and may be broken over two lines.
    """
    groups = []
    for term in terms:
        either_number = f"{term[:-1]}(?:y|ies)" if term.endswith("y") else f"{term}(?:e?s)?"
        with_any_spacing = r"\s+".join(either_number.split())
        groups.append(f"({with_any_spacing})")
    return re.compile(rf"(?<![\w-])(?:{'|'.join(groups)})(?![\w-])", re.IGNORECASE)


def _link(words: str, term: str, docname: str) -> pending_xref:
    """Return the node that MyST's {term} role would make. Sphinx finds its address later."""
    return pending_xref(
        "",
        nodes.inline("", words, classes=["xref", "std", "std-term"]),
        refdoc=docname,
        refexplicit=True,
        refdomain="std",
        reftype="term",
        reftarget=term,
    )


def _can_hold_prose(node: nodes.Node) -> bool:
    return isinstance(node, (nodes.paragraph, *_EMPHASIS))


def _join_lines(element: nodes.Element) -> None:
    """Merge neighbouring pieces of text, since each line of the source starts as its own piece."""
    children: list[nodes.Node] = []
    for child in element.children:
        follows_text = bool(children) and isinstance(children[-1], nodes.Text)
        if follows_text and isinstance(child, nodes.Text):
            children[-1] = nodes.Text(f"{children[-1]}{child}")
        else:
            children.append(child)
    element[:] = children


def _is_prose(text: nodes.Text) -> bool:
    """Return whether text lies directly in a paragraph, or in bold or italics within one.

    That leaves out headings, links, code and remarks on code. A paragraph with raw HTML in it is
    left out too, since the choices of a prediction are such paragraphs.
    """
    holder = text.parent
    while isinstance(holder, _EMPHASIS):
        holder = holder.parent
    return isinstance(holder, nodes.paragraph) and not any(holder.findall(nodes.raw))
