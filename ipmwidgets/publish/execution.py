"""Running the book's pages side by side, each in a kernel of its own.

Left to itself, myst-nb runs one page at a time as Sphinx reads it, and stops at the first that
fails. So the pages are run here beforehand, and their results are put into jupyter-cache, where
myst-nb then finds them.
"""

import os
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path

import psutil
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient
from nbformat import NotebookNode

from ipmwidgets.publish.failures import Failure, failure_from_error, failure_from_stderr

# The tests hold every chapter's kernel to 750 MB. The rest is for its results, which wait here.
BYTES_PER_PAGE = 1_000_000_000
# Where Linux says how much memory a container may use, in versions 2 and 1 of its control groups.
_CONTAINER_LIMITS = (
    Path("/sys/fs/cgroup/memory.max"),
    Path("/sys/fs/cgroup/memory/memory.limit_in_bytes"),
)


@dataclass
class PageRun:
    """A page's file and its code cells. Running it fills in their outputs and the other fields."""

    path: Path
    notebook: NotebookNode
    seconds: float = 0.0
    failure: Failure | None = None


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
    # The longest pages start first, so that no core is left waiting for one at the end.
    longest_first = sorted(pages, key=_code_length, reverse=True)
    abandoned = threading.Event()
    # Threads are enough, since each does no more than wait for its kernel's process.
    with ThreadPoolExecutor(at_once) as pool:
        runs = [pool.submit(_run_page, page, timeout, abandoned) for page in longest_first]
        try:
            for run in as_completed(runs):
                yield run.result()
        finally:
            # After Ctrl-C, wait only for the cells that are running, and not for the whole book.
            abandoned.set()
            pool.shutdown(cancel_futures=True)


def _code_length(page: PageRun) -> int:
    return sum(len(cell.source) for cell in page.notebook.cells if cell.cell_type == "code")


def _run_page(page: PageRun, timeout: int, abandoned: threading.Event) -> PageRun:
    started_cells: list[NotebookNode] = []

    def before_cell(cell: NotebookNode, cell_index: int) -> None:
        if abandoned.is_set():
            raise RuntimeError("The build was stopped.")
        started_cells.append(cell)

    start = time.monotonic()
    with tempfile.TemporaryDirectory() as socket_folder:
        client = NotebookClient(
            page.notebook,
            km=_kernel_manager(page.notebook, Path(socket_folder)),
            timeout=timeout,
            record_timing=False,  # timings would change the cells, by which the cache knows a page
            on_cell_execute=before_cell,
        )
        try:
            client.execute(cwd=str(page.path.parent), env=_environment(), cleanup_kc=True)
        except Exception as error:  # a cell's error, a time-out, or a kernel that died
            page.failure = failure_from_error(page.path, started_cells, error)
        else:
            page.failure = failure_from_stderr(page.path, started_cells)
    page.seconds = time.monotonic() - start
    return page


def _kernel_manager(notebook: NotebookNode, socket_folder: Path) -> AsyncKernelManager:
    name = notebook.metadata.get("kernelspec", {}).get("name", "python3")
    if os.name == "nt":
        return AsyncKernelManager(kernel_name=name)  # Windows has only TCP
    # Sockets in a private folder open no port, so the kernel has no reason to warn about TCP.
    return AsyncKernelManager(kernel_name=name, transport="ipc", ip=str(socket_folder / "kernel"))


def _environment() -> dict[str, str]:
    """Give each page one thread for linear algebra, since the other cores have pages too."""
    return {"OPENBLAS_NUM_THREADS": "1", **os.environ}
