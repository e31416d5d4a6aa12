"""The workbench's style and scripts, ready to send to a browser."""

import json

from ipmwidgets.widgets import bundling
from ipmwidgets.widgets.workbench.model_function import TEMPLATE
from ipmwidgets.widgets.workbench.settings import FOLDER, SPEC

STYLE = (FOLDER / "workbench.css").read_text("utf-8")


def bundle(entry: str) -> str:
    """Return the script `entry` and all that it imports, as one text.

    The text begins with the constant SPEC, from which the scripts read settings.json and code.txt.
    Whole-line comments are left out, because every web page with a workbench has to load the text.
    """
    spec = json.dumps(SPEC | {"template": TEMPLATE})
    scripts = bundling.compacted(bundling.bundle(FOLDER / "scripts", entry))
    return f'"use strict";\nconst SPEC = {spec};\n{scripts}'
