"""The upload widget in a live JupyterLab."""

import pandas as pd
from playwright.sync_api import expect
from running import jupyterlab, run_notebook, write_notebook

import ipmwidgets as ipm

NAME = "<b>$d_1$ & $é$"


def shown(table, **options):
    census = ipm.read_census(table, meant="recruits")
    return f"λ = {ipm.fit(census, **options).model().growth_rate:.4f}"


def test_upload_a_file_pick_a_column_and_recover_from_a_bad_file(new_page, tmp_path_factory):
    folder = tmp_path_factory.mktemp("notebooks")
    write_notebook(folder / "mine.ipynb", "import ipmwidgets as ipm\nipm.explore_census()")
    example = pd.read_csv(ipm.data_file("monkshood-simulated.csv"))
    half = example.iloc[::2]
    saved = {"sep": ";", "decimal": ",", "encoding": "cp1252", "index": False}
    half.rename(columns={"size": NAME}).to_csv(folder / "half.csv", **saved)
    example.to_excel(folder / "all.xlsx", index=False)
    (folder / "bad.csv").write_text("size,survived,size_next\n1,0,2\n")

    page = new_page()
    with jupyterlab(folder, tmp_path_factory.mktemp("jupyter")) as address:
        run_notebook(page, *address, "lab/tree/mine.ipynb")
        widget = page.locator(".ipm-upload")
        status = widget.get_by_role("status")

        def upload(name):
            with page.expect_file_chooser() as chooser:
                widget.get_by_role("button", name="Upload a census").click()
            chooser.value.set_files(folder / name)
            expect(status).to_contain_text(name)

        expect(status).to_contain_text(shown(example))
        widget.locator(".ipm-evidence").get_by_role("checkbox", name="shoot").check()
        expect(widget.locator("pre")).to_contain_text("recruit={'origin': ['shoot']}")
        expect(widget.get_by_role("checkbox", name="shoot")).to_be_checked()
        upload("half.csv")
        expect(status).to_contain_text("No column was recognised as the size")
        widget.get_by_label("Size", exact=True).select_option(index=2)
        expect(status).to_contain_text(shown(half))
        expect(widget.locator("pre")).to_contain_text(f"size={NAME!r}")
        expect(widget.locator("img")).to_have_count(3)
        widget.get_by_label("Growth variance depends on size").check()
        expect(status).to_contain_text(shown(half, growth_variance="size"))
        assert widget.locator("mjx-container").count() == 0

        upload("bad.csv")
        expect(status).to_contain_text('Row 2, column "size_next"')
        expect(widget.locator("img")).to_have_count(0)
        upload("all.xlsx")
        expect(status).to_contain_text(shown(example))
        assert page.locator(".jp-OutputArea-child").count() == 1
        page.close()
