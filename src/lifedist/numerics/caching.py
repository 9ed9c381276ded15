"""`functools.cache`, for functions of classes: type checkers do not take a class as hashable."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def cached(function: Function) -> Function:
    return cast(Function, cache(function))
