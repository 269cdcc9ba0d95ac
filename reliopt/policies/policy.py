"""The base class of a user's own policy."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from reliopt.core.variables import Integer, Real
from reliopt.policies.metrics import Metric


class Policy(ABC):
    """The base class of a maintenance policy of your own. An instance models one asset.

    Give the subclass to `PolicyProblem` in place of a policy's name. It is called once for each
    asset, with that asset's inputs by name, so a default in its constructor makes an input
    optional. To refuse a value, raise ``reliopt.InputError(cause, key=name)`` there.

    Attributes
    ----------
    name : str
        What messages call the policy.
    inputs : dict
        A line of description for each input. Each arrives as a float, except `lifetime` and
        `lifetime_2`. Those are distributions, with the methods ``cdf(time)``, ``survival(time)``,
        ``cumulative_hazard(time)``, ``restricted_mean(time)``, ``quantile(probability)`` and
        ``mean()``.
    decisions : dict
        A `reliopt.Real` or `reliopt.Integer` for each decision. Set it in the constructor if the
        ranges depend on the inputs. They are part of the problem: nothing outside them is tried.
    metrics : dict
        A `Metric` for each name that `evaluate` returns.
    usual_goals : dict, optional
        `minimize` or `maximize`, for a problem that names no objective, and any `limits`.
    sentence : str, optional
        The headline of a report, with a field such as ``{interval}`` for any decision.

    Examples
    --------
    >>> import reliopt
    >>> from reliopt.policies import Metric, Policy, PolicyProblem
    >>> class Visits(Policy):
    ...     name = "visits"
    ...     inputs = {"loss": "The yearly loss with one visit a year, in costs of a visit."}
    ...     decisions = {"visits": reliopt.Integer(1, 52)}
    ...     metrics = {"cost": Metric("total")}
    ...     usual_goals = {"minimize": "cost"}
    ...
    ...     def __init__(self, loss):
    ...         self.loss = loss
    ...
    ...     def evaluate(self, visits):
    ...         return {"cost": visits + self.loss / visits}
    >>> reliopt.solve(PolicyProblem(Visits, loss=36)).design
    [{'asset': '1', 'visits': 6}]
    """

    name: ClassVar[str]
    inputs: ClassVar[Mapping[str, str]]
    decisions: Mapping[str, Real | Integer]
    metrics: ClassVar[Mapping[str, Metric]]
    usual_goals: ClassVar[Mapping[str, object]] = {}
    sentence: ClassVar[str] = ""

    # With both kinds of star argument, type checkers let a subclass name its own decisions.
    @abstractmethod
    def evaluate(self, *_: Any, **decisions: Any) -> Mapping[str, float]:
        """The metrics of this asset under one choice of its decisions.

        The same decisions must always give the same metrics, which are reported as exact.

        Parameters
        ----------
        **decisions : float or int
            The value of each decision, by name, within its range.

        Returns
        -------
        dict
            A finite number for each name in `metrics`.

        Examples
        --------
        >>> from reliopt.policies import Policy
        >>> class Visits(Policy):
        ...     def evaluate(self, visits):
        ...         return {"cost": visits + 36 / visits}
        >>> Visits().evaluate(visits=6)
        {'cost': 12.0}
        """
