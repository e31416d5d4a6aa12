"""A progress bar for loops, which appears only once they have run for two seconds."""

import os
import sys
import time
from collections.abc import Iterable, Iterator
from typing import TextIO, TypeVar

# This environment variable is set while the library's textbook is built into web pages. Widgets
# then give what a static page needs, and no bar is drawn.
PAGE_VARIABLE = "IPMWIDGETS_PAGE"
# A bar appears after this many seconds. A shorter wait would flash bars for quick work, and a
# longer one would leave the user wondering whether anything is happening.
PATIENCE = 2.0

Item = TypeVar("Item")


def progress(items: Iterable[Item], what: str, total: int | None = None) -> Iterator[Item]:
    """Yield the items, and show a bar if the loop over them turns out to be slow.

    `what` is the bar's label, and `total` is the number of items, if that is known.
    """
    start_time = time.monotonic()
    remaining = iter(items)
    for done, item in enumerate(remaining, start=1):
        yield item
        is_slow = time.monotonic() - start_time > PATIENCE
        if is_slow and not os.environ.get(PAGE_VARIABLE):
            from tqdm import tqdm  # imported here, since most loops never need it

            # The bar takes over all the items that remain.
            yield from tqdm(
                remaining, desc=what, total=total, initial=done, leave=False, file=_bar_stream()
            )
            return


def _bar_stream() -> TextIO:
    if "ipykernel" in sys.modules:
        return sys.stdout  # a notebook paints stderr red, like an error
    return sys.stderr  # a script's stdout may be its result
