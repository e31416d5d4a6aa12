"""Keeping the results of each page's code between builds, and running the pages that lack them.

Sphinx builds the web site of the book (the textbook in book/). Its extension myst-nb puts the
results of code on the pages, and takes them from a cache that the package jupyter-cache keeps. This
file fills that cache before Sphinx reads the pages. A "docname" is a page's path without ".md".

A page runs when its own code has changed, or when the fingerprint has. The fingerprint is a hash of
the library, the data and the installed packages. An edit to prose runs nothing.
"""

import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from jupyter_cache import get_cache
from jupyter_cache.base import CacheBundleIn, JupyterCacheAbstract
from myst_nb.core.read import is_myst_markdown_notebook, read_myst_markdown_notebook
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment

from ipmwidgets.publish import fingerprint, stale
from ipmwidgets.publish.execution import PageRun, pages_at_once, run_pages
from ipmwidgets.publish.page import FRAMES
from ipmwidgets.support.wording import count

# `make page` sets this variable. Only the pages whose file names start with its value are run.
_PREVIEW_VARIABLE = "IPMWIDGETS_PREVIEW"


def setup(app: Sphinx) -> None:
    # With rebuild="env", Sphinx reads every page again when the value changes.
    app.add_config_value("ipmwidgets_fingerprint", default="", rebuild="env")
    app.add_config_value("ipmwidgets_layout", default="", rebuild="env")
    app.add_config_value("ipmwidgets_preview", default="", rebuild="env")
    # Priority 400 puts these two before the event's other functions, whose usual priority is 500.
    app.connect("config-inited", _choose_cache, priority=400)
    app.connect("config-inited", _choose_preview, priority=400)
    app.connect("env-before-read-docs", _fill_cache)


def _choose_cache(app: Sphinx, config: Config) -> None:
    """Point myst-nb at the cache for the present fingerprint, and delete any other cache."""
    config.ipmwidgets_fingerprint = fingerprint.of_results(Path(app.srcdir))
    config.ipmwidgets_layout = fingerprint.of_layout()  # a hash of publish/'s own Python code
    caches = Path(app.outdir).parent / "executed"
    current = caches / config.ipmwidgets_fingerprint
    config.nb_execution_cache_path = str(current)

    outdated = [folder for folder in caches.glob("*") if folder != current]
    if outdated:
        # FRAMES is the site's folder of pictures, which came from the stale results. Sphinx's
        # parsed pages ("doctrees") go too, since they name the pictures that are being deleted.
        for folder in [*outdated, Path(app.outdir) / FRAMES, Path(app.doctreedir)]:
            shutil.rmtree(folder, ignore_errors=True)


def _choose_preview(app: Sphinx, config: Config) -> None:
    """If `make page` asks for a preview of some pages, tell myst-nb not to run the other pages."""
    prefix = os.environ.get(_PREVIEW_VARIABLE, "")
    config.ipmwidgets_preview = prefix
    if prefix:
        names = [path.name for path in Path(app.srcdir).glob("book/**/*.md")]
        config.nb_execution_excludepatterns = [
            name for name in names if not name.startswith(prefix)
        ]
        config.suppress_warnings.append("ref.numref")  # pages that do not run have no figures


def _fill_cache(app: Sphinx, env: BuildEnvironment, docnames: list[str]) -> None:
    """Run each page that is about to be read and has no results. Stop the build if any fails."""
    if app.config.nb_execution_mode != "cache":
        return
    cache = get_cache(app.config.nb_execution_cache_path)
    root = Path(app.srcdir)
    pages = [page for page in (_page_with_code(app, docname) for docname in docnames) if page]
    waiting = [page for page in pages if not _has_results(cache, page)]
    # The stamps are taken first, in case a page is edited while it runs.
    stamps = {page.path.name: stale.stamp(root, page.path.read_text("utf-8")) for page in pages}
    if waiting:
        _run_and_keep(app, cache, waiting)
        _stop_if_any_failed(root, waiting)
    stale.record(root, {name: stamp for name, stamp in stamps.items() if stamp})
    if docnames:
        _say(f"Laying out {count(len(docnames), 'page')}.")


def _page_with_code(app: Sphinx, docname: str) -> PageRun | None:
    """Read a page as myst-nb will read it. Return None if it is not to be run here."""
    path = Path(app.env.doc2path(docname))
    if any(path.match(pattern) for pattern in app.config.nb_execution_excludepatterns):
        return None

    source = [path.read_text(app.config.source_encoding)]
    # This event expands the book's own markup (see source.py), which can add code cells. The
    # functions that are connected to it replace the list's one item.
    app.emit("source-read", docname, source)
    if not is_myst_markdown_notebook(source[0]):
        return None

    notebook = read_myst_markdown_notebook(source[0], path=path)
    if "mystnb" in notebook.metadata or "execution" in notebook.metadata:
        return None  # it may have rules of its own for being run, which myst-nb knows best
    return PageRun(path, notebook)


def _has_results(cache: JupyterCacheAbstract, page: PageRun) -> bool:
    try:
        cache.match_cache_notebook(page.notebook)
    except KeyError:
        return False
    return True


def _run_and_keep(app: Sphinx, cache: JupyterCacheAbstract, pages: Sequence[PageRun]) -> None:
    at_once = min(pages_at_once(), len(pages))
    _say(f"Running {count(len(pages), 'page')}, {at_once} at a time.")
    finished_pages = run_pages(pages, at_once, timeout=app.config.nb_execution_timeout)
    for number, page in enumerate(finished_pages, start=1):
        outcome = f"{page.seconds:.0f} s" if page.passed else "FAILED"
        name = page.path.relative_to(app.srcdir).as_posix()
        _say(f"  {number:>2}/{len(pages)}  {name:<36} {outcome}")
        # If the library was edited meanwhile, nobody knows which version the page has used.
        if fingerprint.of_results(Path(app.srcdir)) != app.config.ipmwidgets_fingerprint:
            raise SystemExit("The library or the data changed during the build. Build again.")
        if page.passed:
            bundle = CacheBundleIn(page.notebook, str(page.path))
            cache.cache_notebook_bundle(bundle, check_validity=False, overwrite=True)


def _stop_if_any_failed(root: Path, pages: Sequence[PageRun]) -> None:
    reports = []
    for page in pages:
        lines = [each.report(page.path, root) for each in page.stale]
        if page.failure:
            lines.append(page.failure.report(root))
        if lines:
            reports.append("\n".join(lines))
    if reports:
        heading = f"\n{count(len(reports), 'page')} failed, so the site was not written."
        advice = "Mend this and build again. The pages that passed will not need to run again."
        # Jupyter Book would bury any other exception under two tracebacks.
        raise SystemExit("\n\n".join([heading, *reports, advice]))


def _say(line: str) -> None:
    """Print progress. Sphinx's logger would be silenced by the --quiet that `make book` gives."""
    print(line, flush=True)
