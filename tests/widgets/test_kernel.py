"""Each widget as a real kernel sends it. `make minimum` runs this with Colab's versions."""

import nbformat
from nbclient import NotebookClient

VIEW = "application/vnd.jupyter.widget-view+json"
STATE = "application/vnd.jupyter.widget-state+json"
CELLS = [
    "ipm.explore(ipm.species.platte_thistle, establishment=(0, 0.2), panels='kernel')",
    "ipm.workbench()",
    "ipm.explore_census()",
]


def test_each_widget_is_shown_once_with_no_error_or_warning(tmp_path):
    sources = ["import ipmwidgets as ipm", *CELLS]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(s) for s in sources])
    NotebookClient(notebook).execute(cwd=tmp_path)

    widgets = notebook.metadata.widgets[STATE]["state"]
    for cell in notebook.cells[1:]:
        assert all("data" in output for output in cell.outputs), cell.outputs
        [shown] = [output.data for output in cell.outputs if VIEW in output.data]
        assert shown[VIEW]["model_id"] in widgets
        assert any("λ = " in output.data.get("text/plain", "") for output in cell.outputs)

    # A widget catches warnings and shows them itself, so look for them in its text as well.
    texts = [
        each["state"]["value"] for each in widgets.values() if each["model_name"] == "HTMLModel"
    ]
    assert not [text for text in texts if "deprecated" in text]
