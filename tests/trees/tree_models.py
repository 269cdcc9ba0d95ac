"""Small Open-PSA models as text, and the probability of a tree by listing all its states."""

import numpy as np

TIME = "<system-mission-time/>"


def tag(kind, /, *children, **attributes):
    """An element as text. A number among its children becomes a float."""
    inner = "".join(c if isinstance(c, str) else f'<float value="{c}"/>' for c in children)
    listed = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{kind}{listed}>{inner}</{kind}>"


def uses(*names):
    return "".join(tag("event", name=name) for name in names)


def gate(name, kind, *inputs, **attributes):
    return tag("define-gate", tag(kind, uses(*inputs), **attributes), name=name)


def event(name, *expression):
    return tag("define-basic-event", *expression, name=name)


def parameter(name, expression, **attributes):
    return tag("define-parameter", expression, name=name, **attributes)


def value_of(name):
    return tag("parameter", name=name)


def group(model, members, total, *factors):
    return tag(
        "define-CCF-group",
        tag("members", *(tag("basic-event", name=name) for name in members)),
        tag("distribution", total),
        tag("factors", *(tag("factor", factor) for factor in factors)),
        name="G",
        model=model,
    )


def document(*definitions):
    """A model that has each definition on a line of its own, from line 2 on."""
    body = "\n".join(definitions)
    return f'<opsa-mef><define-fault-tree name="T">\n{body}\n</define-fault-tree></opsa-mef>'


def chance(model, time=0.0):
    return float(model.probabilities(np.array([float(time)]))[0][0])


def probability(tree, time=0.0):
    """The probability of the top, summed over all states of the basic events."""
    states = np.arange(2 ** len(tree.events))
    weights, holds = np.ones(len(states)), {}
    for bit, (name, basic) in enumerate(tree.events.items()):
        holds[name] = (states >> bit) & 1 == 1
        weights *= np.where(holds[name], *basic.model.probabilities(np.array([float(time)])))
    for name, each in tree.gates.items():
        count = sum((holds[used] for used in each.inputs), np.zeros(len(states), np.int16))
        least = {"and": len(each.inputs), "or": 1, "atleast": each.k}.get(each.connective)
        odd = count % 2 == 1
        holds[name] = count >= least if least is not None else odd ^ (each.connective == "not")
    return weights[holds[tree.top]].sum()
