"""Network reliability, and the design of networks."""

from typing import TYPE_CHECKING

from reliopt.core.lazy import lazy_names

if TYPE_CHECKING:
    from reliopt.network.analysis import reliability, stream
    from reliopt.network.design.problem import NetworkProblem
    from reliopt.network.findings import Reliability
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
            "analysis": ["reliability", "stream"],
            "findings": ["Reliability"],
            "design.problem": ["NetworkProblem"],
        },
    )

__all__ = ["NetworkProblem", "Reliability", "reliability", "stream"]
