"""Reads a block diagram, nested at will, into the fault tree of its failure."""

from collections.abc import Collection, Iterable, Mapping
from numbers import Real
from typing import Any

from reliopt.core.errors import InputError, quote, suggest
from reliopt.files.words import identifier
from reliopt.models.structure.formats.tree import BasicEvent, FaultTree, Gate

BLOCK_KEYS = ({"series"}, {"parallel"}, {"k", "of"}, {"path_sets"}, {"cut_sets"})
_FORMS = "{ series = [...] }, { parallel = [...] } or { k = 2, of = [...] }"
_SETS = {"path_sets": ("parallel", "series"), "cut_sets": ("series", "parallel")}


class _Set(dict[str, Any]):
    """The block that a path set or a cut set stands for, with what its author would call it."""

    def __init__(self, form: str, members: list[Any]) -> None:
        super().__init__({_SETS[form][1]: members})
        self.words = form.removesuffix("s").replace("_", " ")


def is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def read_sets(given: Any, noun: str, key: str) -> list[list[Any]]:
    """The members of some cut sets or path sets, none of which may be empty."""
    sets = [list(each) if is_list(each) else [] for each in given] if is_list(given) else []
    if not sets or not all(sets):
        cause = f'give a list of lists of {noun}s, none of them empty: [["1", "2"], ["3"]]'
        raise InputError(cause, key=key)
    return sets


def read_blocks(given: Mapping[str, Any], parts: Collection[str], noun: str, key: str) -> FaultTree:
    """The tree of some blocks. A name that stands in several places is one part."""
    tree, known = FaultTree("", {}, {}), set(parts)
    names: dict[int, str] = {}
    opened: dict[int, tuple[str, int, list[Any]]] = {}
    waiting = [given]
    while waiting:
        block = waiting[-1]
        if id(block) not in opened:
            opened[id(block)] = _opened(block, noun, key)
            inner = [each for each in opened[id(block)][2] if isinstance(each, Mapping)]
            if any(id(each) in opened and id(each) not in names for each in inner):
                raise InputError("a block lies within itself", key=key)
            waiting += inner[::-1]
            continue
        if id(waiting.pop()) in names:
            continue
        title, needed, items = opened[id(block)]
        words = block.words if isinstance(block, _Set) else f"{title} block"
        inputs = [names.get(id(each)) or _part(each, known, words, noun, key) for each in items]
        tree.events |= {name: BasicEvent(None, key) for name in inputs if name not in tree.gates}
        tree.top = names[id(block)] = _unused(f"{title} {len(names) + 1}", known)
        tree.gates[tree.top] = _gate(needed, tuple(inputs), key)
    return tree


def _opened(block: Mapping[str, Any], noun: str, key: str) -> tuple[str, int, list[Any]]:
    """What to call a block, how many of its items must work, and the items."""
    if set(block) not in BLOCK_KEYS:
        keys = ", ".join(map(quote, block)) or "none"
        raise InputError(f"a block has the keys {keys}; give {_FORMS}", key=key)
    form = "of" if "of" in block else next(iter(block))
    items = list(block[form]) if is_list(block[form]) else []
    if form in _SETS:
        sets = read_sets(items, noun, f"{key}.{form}")
        form, items = _SETS[form][0], [_Set(form, each) for each in sets]
    if not items:
        cause = f"{form} is {quote(block[form])}; give a list of {noun}s or of blocks"
        raise InputError(cause, key=key)
    if form != "of":
        return form, len(items) if form == "series" else 1, items
    k = block["k"]
    if isinstance(k, bool) or not isinstance(k, Real) or k not in range(1, len(items) + 1):
        cause = f"k is {quote(k)} in a block of {len(items)}; give how many must work"
        raise InputError(f"{cause}, from 1 to {len(items)}", key=key)
    return f"{int(float(k))} of {len(items)}", int(float(k)), items


def _part(item: object, parts: Collection[str], words: str, noun: str, key: str) -> str:
    if is_list(item):
        raise InputError(f"a {words} holds a bare list; write {_FORMS}", key=key)
    if (name := identifier(item)) not in parts:
        cause = f"a {words} has {quote(name)}, which is no {noun}"
        raise InputError(f"{cause}; {suggest(name, sorted(parts))}", key=key)
    return name


def _unused(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "'"
    return name


def _gate(needed: int, inputs: tuple[str, ...], place: str) -> Gate:
    """The gate for the failure of a block, of whose inputs so many must work."""
    if needed == len(inputs):
        return Gate("or", inputs, place)
    if needed == 1:
        return Gate("and", inputs, place)
    return Gate("atleast", inputs, place, k=len(inputs) - needed + 1)
