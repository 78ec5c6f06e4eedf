"""Warnings from readers of files, whose callers need not hand them a Progress."""

from __future__ import annotations

import warnings
from collections.abc import Callable

from ..errors import IsofactWarning
from ..progress import Progress, running


def warner(progress: Progress | None) -> Callable[[str], None]:
    """It warns through this Progress, or else that of the run in this thread, or else as Python does."""
    progress = progress or running.get()
    return progress.warn if progress else lambda text: warnings.warn(text, IsofactWarning, stacklevel=1)
