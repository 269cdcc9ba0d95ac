"""Reads the parts, sums and products of a combined problem."""

import json
import os
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from reliopt.api import load
from reliopt.combined.part import Part, private_copy
from reliopt.combined.totals import Complement, Product, Sum, Total, part_of
from reliopt.core.errors import InputError, quote, suggest, warn
from reliopt.core.figures import without_drawing
from reliopt.core.problem import Problem
from reliopt.core.schema import Names, Number, Schema

_being_loaded: ContextVar[tuple[Path, ...]] = ContextVar("being_loaded", default=())
_WITH_COMPLEMENT = re.compile(r"(?<![a-z])(reliability|availability)$")
_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")


class _Totals(Schema):
    sums: dict[str, dict[str, Number]] = {}  # noqa: RUF012
    products: dict[str, Names] = {}  # noqa: RUF012


def read_parts(parts: object) -> list[Part]:
    """The parts in the order given, each with a copy of its problem."""
    if not isinstance(parts, Mapping) or not parts:
        raise InputError(f"give at least one problem by name, not {quote(parts)}", key="parts")
    found, start = [], 0
    for name, given in parts.items():
        if not (isinstance(name, str) and name.isidentifier()):
            cause = f"{quote(name)} cannot name a part; use a letter, then letters, digits and _"
            raise InputError(cause, key="parts")
        if isinstance(given, Problem):
            problem = private_copy(given)
            with warnings.catch_warnings(action="ignore"):  # they were shown, so only note them
                for message in given.warnings:
                    warn(f"part {name}: {message}")
        else:
            problem = _loaded(given, f"parts.{name}")
        found.append(Part(name, problem, slice(start, start + len(problem.space)), problem.goals))
        start += len(problem.space)
    return found


def _loaded(given: object, key: str) -> Problem:
    """The problem of a path, or of a `file` with keys to use in place of its own."""
    keys = dict(given) if isinstance(given, Mapping) else {"file": given}
    if not isinstance(file := keys.pop("file", None), str | os.PathLike):
        raise InputError(f"give a problem or the path of its file, not {quote(given)}", key=key)
    path, outer = Path(file), _being_loaded.get()
    if path.suffix.lower() != ".toml":
        cause = f"{path.name} is no TOML file; to combine a Python file, load it in Python first"
        raise InputError(cause, key=key)
    if not path.is_file():
        raise InputError(f"there is no file {path}", key=key)
    if path.resolve() in outer:
        raise InputError(f"{path.name} would be a part of itself", key=key)
    overrides = {".".join(map(_as_key, names)): value for names, value in _leaves(keys)}
    token = _being_loaded.set((*outer, path.resolve()))
    try:
        with without_drawing():  # the part keeps its own uncertain figures
            return load(path, overrides=overrides)
    finally:
        _being_loaded.reset(token)


def _as_key(name: str) -> str:
    return name if _BARE_KEY.fullmatch(name) else json.dumps(name, ensure_ascii=False)


def _leaves(table: Mapping[Any, Any], *above: str) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Each value of some nested tables, after the keys that lead to it."""
    for key, value in table.items():
        if isinstance(value, Mapping) and value:
            yield from _leaves(value, *above, str(key))
        else:
            yield (*above, str(key)), value


def with_dotted_names(limits: Any) -> Any:
    """Limits by metric. TOML reads the key net.cost as a table net that holds cost."""
    if not isinstance(limits, Mapping):
        return limits
    found: dict[str, Any] = {}
    for (*names, side), value in _leaves(limits):
        if not names:
            return limits  # which is refused later
        found.setdefault(".".join(names), {})[side] = value
    return found


def read_totals(sums: Any, products: Any, parts: Sequence[Part]) -> list[Total]:
    """The sums and the products, without their complements."""
    if isinstance(sums, Mapping):
        sums = {name: _weights(terms, f"sums.{name}") for name, terms in sums.items()}
    given = _Totals.given(sums=sums, products=products)
    for key, totals in (("sums", given.sums), ("products", given.products)):
        for name, terms in totals.items():
            _check(name, list(terms), [part.name for part in parts], f"{key}.{name}")
    for name in given.products:
        for own in filter(None, [name, complement_name(name)]):
            if own in given.sums or (own != name and own in given.products):
                cause = f"this gives the metric {own}, which is defined twice; rename one"
                raise InputError(cause, key=f"products.{name}")
    return [
        *(Sum(name, weights) for name, weights in given.sums.items()),
        *(Product(name, factors) for name, factors in given.products.items()),
    ]


def _weights(terms: Any, key: str) -> Any:
    """The weight of each term of a sum. A list of terms has weights of 1."""
    if isinstance(terms, Mapping):
        return {".".join(names): weight for names, weight in _leaves(terms)}
    terms = [terms] if isinstance(terms, str) else terms
    if isinstance(terms, list | tuple) and all(isinstance(each, str) for each in terms):
        return {term: terms.count(term) for term in terms}
    raise InputError(f"give a weight for each metric, or a list, not {quote(terms)}", key=key)


def _check(name: str, terms: list[str], parts: list[str], key: str) -> None:
    if not name or "." in name:
        raise InputError("a total needs a name without a dot", key=key)
    if not terms:
        raise InputError(f"name at least one metric, such as {parts[0]}.cost", key=key)
    for term in terms:
        check_term(term, parts, key)
        if terms.count(term) > 1:
            raise InputError(f"{term} is a factor twice; name it once", key=key)


def check_term(metric: str, parts: Sequence[str], key: str) -> None:
    """Refuse a name that is not that of a part, a dot, and more."""
    if not metric.partition(".")[2]:
        cause = f"{quote(metric)} must name a part and its metric, such as {parts[0]}.cost"
        raise InputError(cause, key=key)
    if (part := part_of(metric)) not in parts:
        raise InputError(f"there is no part {quote(part)}; {suggest(part, parts)}", key=key)


def complement_name(product: str) -> str:
    """The name of 1 less a reliability or an availability; empty for any other product."""
    return _WITH_COMPLEMENT.sub(r"un\1", product) if _WITH_COMPLEMENT.search(product) else ""


def complements_of(totals: Sequence[Total], of_parts: Mapping[str, str]) -> dict[str, Total]:
    """The complement of each product that has one, by the name of the product."""
    return {
        each.name: Complement(name, each.signs, of_parts)
        for each in totals
        if isinstance(each, Product) and (name := complement_name(each.name))
    }
