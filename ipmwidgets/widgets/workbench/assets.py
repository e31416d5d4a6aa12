"""The workbench's scripts as one text. A page opened from a folder cannot import modules."""

import json
import re

from ipmwidgets.widgets.workbench.model_function import TEMPLATE
from ipmwidgets.widgets.workbench.settings import FOLDER, SPEC

STYLE = (FOLDER / "workbench.css").read_text("utf-8")
_IMPORT = re.compile(r'^import \{[^}]*\} from "\./(\w+\.js)";\n', re.MULTILINE)


def bundle(entry: str) -> str:
    """A script after all that it imports. They share one scope, so their names must differ."""
    sources: dict[str, str] = {}

    def add(name: str) -> None:
        if name not in sources:
            source = (FOLDER / "scripts" / name).read_text("utf-8")
            for needed in _IMPORT.findall(source):
                add(needed)
            sources[name] = re.sub(r"^export ", "", _IMPORT.sub("", source), flags=re.MULTILINE)

    add(entry)
    spec = json.dumps(SPEC | {"template": TEMPLATE})
    return "\n".join(['"use strict";', f"const SPEC = {spec};", *sources.values()])
