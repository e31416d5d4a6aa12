"""A progress bar for loops, which appears only once they have run for two seconds."""

import os
import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

# The book's build sets this variable. Widgets then give what a page needs, and no bar is drawn.
PAGE_VARIABLE = "IPMWIDGETS_PAGE"
PATIENCE = 2.0
Item = TypeVar("Item")


def progress(items: Iterable[Item], what: str, total: int | None = None) -> Iterator[Item]:
    start, remaining = time.monotonic(), iter(items)
    for done, item in enumerate(remaining, 1):
        yield item
        if time.monotonic() - start > PATIENCE and not os.environ.get(PAGE_VARIABLE):
            from tqdm import tqdm

            # A notebook paints stderr red, and a script's stdout may be its result.
            file = sys.stdout if "ipykernel" in sys.modules else sys.stderr
            yield from tqdm(remaining, what, total, initial=done, leave=False, file=file)
