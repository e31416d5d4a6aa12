"""Scripts joined into one text. A page that is opened from a folder cannot import modules."""

import re
from pathlib import Path

_IMPORT = re.compile(r'^import \{[^}]*\} from "\./(\w+\.js)";\n', re.MULTILINE)


def bundle(folder: Path, entry: str) -> str:
    """A script after all that it imports. They share one scope, so their names must differ."""
    sources: dict[str, str] = {}

    def add(name: str) -> None:
        if name not in sources:
            source = (folder / name).read_text("utf-8")
            for needed in _IMPORT.findall(source):
                add(needed)
            sources[name] = re.sub(r"^export ", "", _IMPORT.sub("", source), flags=re.MULTILINE)

    add(entry)
    return "\n".join(sources.values())
