"""Splitting a page's MyST Markdown into its directives and its plain text.

MyST is the dialect of Markdown in which the book (the textbook in book/) is written. A directive is
a block between two fences, which are rows of three or more backticks or colons:

    :::{kind} argument
    :option: value

    The body, which may hold other directives inside shorter fences or fences of the other kind.
    :::

Its options may also be written as YAML between two lines of `---`. This parser knows only as much
MyST as the book uses. It is our own so that notebooks can be exported without Sphinx, the program
that builds the book's web site.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

_OPENING = re.compile(r"(?P<fence>`{3,}|:{3,})\s*(?:\{(?P<kind>[\w-]+)\})?\s*(?P<argument>.*)")
_OPTION = re.compile(r":(?P<name>[\w-]+):\s*(?P<value>.*)")


class ExportError(ValueError):
    """A chapter cannot be turned into a plain notebook, or `ipmwidgets notebooks` was misused."""


@dataclass
class Part:
    """A directive, or a stretch of ordinary Markdown.

    `kind` is the directive's name, such as "code-cell". For ordinary Markdown it is "text", or
    "verbatim" for a fenced block, such as shown code. Only a verbatim `body` includes its fences.
    """

    kind: str
    body: str
    argument: str = ""
    options: dict[str, Any] = field(default_factory=dict)


def parse(text: str) -> list[Part]:
    """Split Markdown into its outermost parts. To see inside a directive, parse its body.

    The front matter, which is a block of YAML settings between two lines of ---, is left out.
    """
    _page_settings, page_lines = _split_front_matter(text.splitlines())
    lines = iter(page_lines)  # `_lines_of_block` advances this iterator too
    parts: list[Part] = []
    for line in lines:
        opening = _OPENING.fullmatch(line)
        if opening is None:
            if not parts or parts[-1].kind != "text":
                parts.append(Part("text", body=""))
            parts[-1].body += line + "\n"
            continue

        inside = _lines_of_block(lines, opening)
        if opening["kind"] is None:
            parts.append(Part("verbatim", "\n".join([line, *inside, opening["fence"]]) + "\n"))
        else:
            parts.append(_directive(opening["kind"], opening["argument"].strip(), inside))
    return parts


def _lines_of_block(lines: Iterator[str], opening: re.Match[str]) -> list[str]:
    """Take lines up to the fence that closes a block, and return those before that fence.

    The closing fence is a row of the same character as the opening fence, and at least as long.
    """
    fence = opening["fence"]
    inside: list[str] = []
    for line in lines:
        if line.startswith(fence) and set(line.rstrip()) == set(fence):
            return inside
        inside.append(line)
    raise ExportError(f"The block that starts with {opening.string!r} is never closed.")


def _directive(kind: str, argument: str, lines: list[str]) -> Part:
    """Return a directive, given the lines inside it: first its options, and then its body."""
    options, lines = _split_front_matter(lines)
    while lines:
        option = _OPTION.fullmatch(lines[0])
        if option is None:
            break
        if (
            option["name"] == "tags"
        ):  # a list, such as [hide-input]; in this form, the others are text
            options["tags"] = yaml.safe_load(option["value"])
        else:
            options[option["name"]] = option["value"]
        lines = lines[1:]
    return Part(kind, "\n".join(lines).strip("\n"), argument, options)


def _split_front_matter(lines: list[str]) -> tuple[dict[str, Any], list[str]]:
    """Return the YAML between two lines of `---` at the start, if any, and the lines after it."""
    if lines[:1] != ["---"] or "---" not in lines[1:]:
        return {}, lines
    end = lines.index("---", 1)
    settings = yaml.safe_load("\n".join(lines[1:end]))  # this is None if there are none
    return settings or {}, lines[end + 1 :]
