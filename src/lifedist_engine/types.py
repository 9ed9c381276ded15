"""The type of an array of floats, and a cache that keeps the type of its function."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Function = TypeVar("Function", bound=Callable[..., Any])


def cached(function: Function) -> Function:
    """`functools.cache`, for functions of classes, which type checkers do not take as hashable."""
    return cast(Function, cache(function))
