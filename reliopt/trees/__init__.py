"""The analysis of fault trees."""

from typing import TYPE_CHECKING

from reliopt._support.lazy import lazy_names

if TYPE_CHECKING:
    from reliopt.trees.analysis import analyse
    from reliopt.trees.result import TreeResult
else:
    __getattr__, __dir__ = lazy_names(__name__, {"analysis": ["analyse"], "result": ["TreeResult"]})

__all__ = ["TreeResult", "analyse"]
