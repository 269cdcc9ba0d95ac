"""Network reliability, and the design of networks."""

from typing import TYPE_CHECKING

from reliopt._support.lazy import lazy_names

if TYPE_CHECKING:
    from reliopt.network.analysis import reliability, stream
    from reliopt.network.problem import NetworkProblem
    from reliopt.network.result import Reliability
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
            "analysis": ["reliability", "stream"],
            "result": ["Reliability"],
            "problem": ["NetworkProblem"],
        },
    )

__all__ = ["NetworkProblem", "Reliability", "reliability", "stream"]
