"""The ranges of a tree's metrics, where some of its figures are fuzzy."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace

from reliopt._support import clock
from reliopt._support.arrays import Floats
from reliopt.models.lifetime.fuzzy import ALPHAS, UNPROVEN, cut_rows
from reliopt.models.structure.formats.tree import FaultTree
from reliopt.trees.findings import Findings
from reliopt.trees.request import Request

Finder = Callable[[FaultTree, Request, float], Findings]

_NOT_EXACT = "Without an exact probability, the fuzzy ranges are left out."


class _OutOfTime(Exception):
    pass


class _Inexact(Exception):
    """The probability is only bounded or sampled, for some values of the fuzzy figures."""


def add_fuzzy_ranges(findings: Findings, tree: FaultTree, finder: Finder, start: float) -> None:
    """Give the findings of a tree at its modes the table `fuzzy`, or a note on why not."""
    fuzzy = {name: event.fuzzy for name, event in tree.events.items() if event.fuzzy}
    if not fuzzy:
        return
    if is_inexact(findings):
        findings.notes.append(_NOT_EXACT)
        return
    request = replace(findings.request, cut_sets=None, importance=False, out=None)
    is_monotone = findings.is_coherent and not _may_be_helped_by_order(tree)

    def metrics(values: Floats) -> Mapping[str, float]:
        if (left := start + request.time_limit - clock.now()) <= 0:
            raise _OutOfTime
        pairs = zip(fuzzy.items(), values.tolist(), strict=True)
        models = {name: each.model_at(value) for (name, each), value in pairs}
        other = finder(tree.with_models(models), replace(request, time_limit=left), clock.now())
        other.skips_time = not is_monotone
        other.find(lambda _: None)
        if is_inexact(other):
            raise _Inexact if tree.is_dynamic else _OutOfTime
        return {name: value for name, value in other.metrics.items() if name not in other.bounds}

    try:
        rows = cut_rows(metrics, [each.figure for each in fuzzy.values()], is_monotone)
    except _OutOfTime:
        findings.notes.append("The fuzzy ranges are left out; raise the time limit to get them.")
    except _Inexact:
        findings.notes.append(_NOT_EXACT)
    else:
        findings.tables["fuzzy"] = rows
        if not is_monotone:
            findings.notes.append(UNPROVEN)
        for name, count in Counter(row["metric"] for row in rows).items():
            if count < len(ALPHAS):
                least = ALPHAS[-count]
                findings.notes.append(
                    f"Below alpha {least:g}, no finite range of {name} was found."
                )


def is_inexact(findings: Findings) -> bool:
    """Whether the probability is only bounded or sampled."""
    return bool(findings.standard_errors) or "probability" in findings.bounds


def _may_be_helped_by_order(tree: FaultTree) -> bool:
    """Whether an earlier failure could put off the top: by a pand, a sequence or a spare."""
    kinds = Counter(gate.connective for gate in tree.gates.values())
    uses = Counter(each for gate in tree.gates.values() for each in gate.inputs)
    spares = [
        each for gate in tree.gates.values() if gate.connective == "spare" for each in gate.inputs
    ]
    is_plain = all(uses[each] == 1 and each in tree.events for each in spares)
    return bool(kinds["pand"] or tree.sequences or not is_plain)
