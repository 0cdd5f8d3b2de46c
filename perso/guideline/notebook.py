"""How a guideline draws itself in a notebook. Drawing lies above this layer, so the package supplies it."""

from collections.abc import Callable
from typing import Any

drawer: Callable[[Any], str] | None = None
