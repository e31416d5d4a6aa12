"""The workbench's style, and its scripts with the settings and the code that they share with us."""

import json

from ipmwidgets.widgets import bundling
from ipmwidgets.widgets.workbench.model_function import TEMPLATE
from ipmwidgets.widgets.workbench.settings import FOLDER, SPEC

STYLE = (FOLDER / "workbench.css").read_text("utf-8")


def bundle(entry: str) -> str:
    spec = json.dumps(SPEC | {"template": TEMPLATE})
    return f'"use strict";\nconst SPEC = {spec};\n{bundling.bundle(FOLDER / "scripts", entry)}'
