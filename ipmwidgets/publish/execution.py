"""Running the code of several pages of the book (the textbook in book/) at the same time.

Each page is run as a Jupyter notebook, in a kernel of its own. In this file a "kernel" is the
Python process that runs a notebook's cells, and has nothing to do with the kernel of an IPM.

Sphinx builds the book's web site, and its extension myst-nb puts the results of code on the pages.
Left to itself, myst-nb runs one page at a time, and stops at the first that fails. So cache.py has
the pages run here beforehand. It then stores their results with the package jupyter-cache, which is
where myst-nb looks before it runs a page.
"""

import os
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import psutil
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient
from nbformat import NotebookNode

from ipmwidgets.publish.audit import Finding
from ipmwidgets.publish.failures import Failure, failure_from_error, failure_from_stderr
from ipmwidgets.publish.stale import Stale, is_assertions, locate

# The memory to allow for each running page. The tests hold every chapter's kernel to 750 MB. The
# other 250 MB is for the page's results, which this process keeps in memory.
BYTES_PER_PAGE = 1_000_000_000
# Where Linux says how much memory a container may use, in versions 2 and 1 of its control groups.
_CONTAINER_LIMITS = (
    Path("/sys/fs/cgroup/memory.max"),
    Path("/sys/fs/cgroup/memory/memory.limit_in_bytes"),
)
# The code that takes the place of a cell of assertions. It sends its findings back as an output.
_FINDINGS = "application/json"
_AUDIT = """
from IPython.display import display as _display
from ipmwidgets.publish.audit import audit as _audit
_display({{"application/json": _audit({source!r}, globals())}}, raw=True)
"""


@dataclass
class PageRun:
    """A page's file and its code cells. Running it fills in their outputs and the other fields."""

    path: Path
    notebook: NotebookNode
    seconds: float = 0.0
    failure: Failure | None = None
    stale: list[Stale] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return self.failure is None and not self.stale


def pages_at_once() -> int:
    """Return how many pages can run together: one on each core, as far as memory allows."""
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1

    memory = psutil.virtual_memory().available
    for limit_file in _CONTAINER_LIMITS:
        limit = limit_file.read_text().strip() if limit_file.exists() else ""
        if limit.isdigit():
            memory = min(memory, int(limit))

    return max(1, min(cores, memory // BYTES_PER_PAGE))


def run_pages(pages: Sequence[PageRun], at_once: int, timeout: int) -> Iterator[PageRun]:
    """Run every page, and yield each as it ends. `timeout` is the seconds that a cell may take."""
    # A slow page that started last would run on alone while the other cores stood idle. Running
    # times are not known yet, so the pages with the most code are taken to be the slowest.
    most_code_first = sorted(pages, key=_code_length, reverse=True)
    abandoned = threading.Event()
    # Threads are enough, since each does no more than wait for its kernel's process.
    with ThreadPoolExecutor(at_once) as pool:
        # A future stands for a call that may not have ended yet. Its result is the finished page.
        futures = [pool.submit(_run_page, page, timeout, abandoned) for page in most_code_first]
        try:
            for future in as_completed(futures):
                yield future.result()
        finally:
            # After Ctrl-C, wait only for the cells that are running, and not for the whole book.
            abandoned.set()
            pool.shutdown(cancel_futures=True)


def _code_length(page: PageRun) -> int:
    return sum(len(cell.source) for cell in page.notebook.cells if cell.cell_type == "code")


def _run_page(page: PageRun, timeout: int, abandoned: threading.Event) -> PageRun:
    """Run a page's cells. A cell's error or warning is not raised, but kept as `page.failure`."""
    started_cells: list[NotebookNode] = []

    # nbclient passes both arguments by name, so `cell_index` must be accepted though it is unused.
    def before_cell(cell: NotebookNode, cell_index: int) -> None:
        if abandoned.is_set():
            raise RuntimeError("The build was stopped.")
        started_cells.append(cell)

    start = time.monotonic()
    with tempfile.TemporaryDirectory() as socket_folder:
        client = NotebookClient(
            page.notebook,
            # `km` is the kernel manager, which starts and stops the kernel's process.
            km=_kernel_manager(page.notebook, Path(socket_folder)),
            timeout=timeout,
            # Timings would be written into each cell's metadata. jupyter-cache recognises a page by
            # its cells' code and metadata, so it would no longer match the results to the page.
            record_timing=False,
            on_cell_execute=before_cell,
        )
        try:
            # `cleanup_kc` ("kernel client") shuts the kernel down afterwards. By default, nbclient
            # leaves a kernel running if it was given the manager.
            with _auditing(page):
                client.execute(cwd=str(page.path.parent), env=_environment(), cleanup_kc=True)
        except Exception as error:  # a cell's error, a time-out, or a kernel that died
            page.failure = failure_from_error(page.path, started_cells, error)
        else:
            # A warning that would show on the page is a failure too. With none, this gives None.
            page.failure = failure_from_stderr(page.path, started_cells)
    page.seconds = time.monotonic() - start
    return page


@contextmanager
def _auditing(page: PageRun) -> Iterator[None]:
    """Have audit.py run the page's cells of assertions, and keep its findings in `page.stale`.

    Their own code is put back afterwards, because jupyter-cache knows a page by its code.
    """
    text = page.path.read_text("utf-8")
    cells = [cell for cell in page.notebook.cells if cell.cell_type == "code"]
    cells = [cell for cell in cells if is_assertions(cell.source, cell.metadata.get("tags", []))]
    sources = [cell.source for cell in cells]
    for cell in cells:
        cell.source = _AUDIT.format(source=cell.source)
    try:
        yield
    finally:
        audits = []
        for cell, source in zip(cells, sources, strict=True):
            findings = []
            for output in cell.outputs:
                findings += output.get("data", {}).get(_FINDINGS, [])
            audits.append((source, [Finding(*each) for each in findings]))
            cell.source = source
        page.stale = locate(text, audits)


def _kernel_manager(notebook: NotebookNode, socket_folder: Path) -> AsyncKernelManager:
    name = notebook.metadata.get("kernelspec", {}).get("name", "python3")
    if os.name == "nt":
        return AsyncKernelManager(kernel_name=name)  # Windows has only TCP
    # By default a kernel is reached through network ports (TCP), and warns as it starts that they
    # are not encrypted. With "ipc" it is reached through socket files, whose paths start with `ip`.
    return AsyncKernelManager(kernel_name=name, transport="ipc", ip=str(socket_folder / "kernel"))


def _environment() -> dict[str, str]:
    """Return a kernel's environment variables, which give it one thread for linear algebra.

    The other cores are busy with other pages. If the user has set OPENBLAS_NUM_THREADS, the user's
    value wins, because `os.environ` comes last.
    """
    return {"OPENBLAS_NUM_THREADS": "1", **os.environ}
