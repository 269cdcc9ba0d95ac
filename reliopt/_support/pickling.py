"""Lets plain `pickle` store the functions that it cannot find by name, such as lambdas."""

import pickle
from collections.abc import Callable
from typing import Any


class ByValue:
    """Stands for a function in the state of an object, and unpickles as that function."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def __reduce__(self) -> tuple[Callable[[bytes], Any], tuple[bytes]]:
        import cloudpickle

        return pickle.loads, (cloudpickle.dumps(self.function),)

    def __deepcopy__(self, _: object) -> Callable[..., Any]:
        return self.function

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        """A shallow copy of the object keeps this stand-in, so it works as the function does."""
        return self.function(*arguments, **keywords)
