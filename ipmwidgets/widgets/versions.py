"""What the widgets need in order to work with Colab's older ipywidgets and matplotlib too."""

import warnings
from typing import Any

import ipywidgets

from ipmwidgets.support.display import as_html

IS_IPYWIDGETS_7 = ipywidgets.__version__.startswith("7.")


def widget_view(widget: ipywidgets.Widget) -> dict[str, Any]:
    """Return the display data that asks a notebook to show a widget.

    Both versions send this same message, but only version 8 has a method that returns it.
    """
    view = {"version_major": 2, "version_minor": 0, "model_id": widget.model_id}
    return {"application/vnd.jupyter.widget-view+json": view}


def description_options(label: str) -> dict[str, Any]:
    """Return the arguments that make a control show this label as typed, even if it holds tags."""
    options: dict[str, Any] = {"description": as_html(label)}
    if not IS_IPYWIDGETS_7:  # which always reads a description as HTML
        options["description_allow_html"] = True
    return options


def uploaded_files(value: Any) -> dict[str, bytes]:
    """Return the content of each file, by its name, from the value of a `FileUpload`."""
    if IS_IPYWIDGETS_7:
        return {name: bytes(file["content"]) for name, file in value.items()}
    return {file["name"]: bytes(file["content"]) for file in value}


def ignore_matplotlibs_deprecations() -> None:
    """Keep these out of the warnings that a widget shows. Call it within `catch_warnings`.

    matplotlib 3.10.0 calls pyparsing by deprecated names, which a reader can do nothing about.
    """
    warnings.filterwarnings("ignore", category=DeprecationWarning, module="matplotlib|pyparsing")
