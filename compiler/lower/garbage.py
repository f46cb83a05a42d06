"""Frees what finished members and rounds leave behind.

Cells and scopes refer to each other, so only the cycle collector frees their arrays; but it counts
objects, not bytes, and would wait through gigabytes.
"""

from __future__ import annotations

import gc
from time import monotonic

# A collection takes some tens of milliseconds.
_SECONDS_BETWEEN = 2.0
_last = [monotonic()]


def collect_now_and_then() -> None:
    if monotonic() - _last[0] > _SECONDS_BETWEEN:
        gc.collect()
        _last[0] = monotonic()
