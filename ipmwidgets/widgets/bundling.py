"""Joining JavaScript modules into one text, since a page opened from a folder cannot import them.

This is no parser. It relies on the layout that our formatter gives the scripts, and on their using
only `import { names } from "./file.js";` and `export` before a declaration.
"""

import re
from pathlib import Path

_IMPORT = re.compile(r'^import \{[^}]*\} from "\./(\w+\.js)";\n', re.MULTILINE)
_EXPORT = re.compile(r"^export ", re.MULTILINE)
# This matches a comment that has its lines to itself: // …, or /* … */ as far as the first */.
_WHOLE_LINE_COMMENT = re.compile(r"^ *(//.*|/\*((?!\*/)[\s\S])*\*/)$", re.MULTILINE)


def bundle(folder: Path, entry: str) -> str:
    """Return the script `entry`, after every script in `folder` that it needs.

    The scripts then share one scope, so their top-level names must all differ.
    """
    scripts: dict[str, str] = {}

    def add_after_its_imports(name: str) -> None:
        if name in scripts:
            return
        source = (folder / name).read_text("utf-8")
        for imported in _IMPORT.findall(source):
            add_after_its_imports(imported)
        without_imports = _IMPORT.sub("", source)
        scripts[name] = _EXPORT.sub("", without_imports)

    add_after_its_imports(entry)
    return "\n".join(scripts.values())


def compacted(script: str) -> str:
    """Return a script without its indentation, its blank lines and its whole-line comments.

    Every line of code keeps its line break, so the meaning could change only inside a string that
    runs over several lines. A script with such a string is refused.
    """
    lines = []
    for line in _WHOLE_LINE_COMMENT.sub("", script).split("\n"):
        leaves_string_open = line.count("`") % 2 == 1 or line.endswith("\\")
        if leaves_string_open:
            raise ValueError(f"A string must end on the line where it starts: {line.strip()}")
        if line.strip():
            lines.append(line.lstrip())
    return "\n".join(lines) + "\n"
