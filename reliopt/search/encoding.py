"""Evaluations and the states of solvers as bytes. Reading them back never runs code."""

import io
import json
import sys
import zlib
from collections.abc import Sequence
from dataclasses import is_dataclass
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.confidence import Sample
from reliopt.core.migrations import migrated_evaluation
from reliopt.core.objective import Evaluation

Evaluated = tuple[Floats, Evaluation]
"""A design and its evaluation."""


def encode_batch(batch: Sequence[Evaluated]) -> tuple[bytes, bytes]:
    """The designs as a .npy array and the evaluations as JSON, each compressed with zlib."""
    designs = np.array([design for design, _ in batch])
    small = np.clip(designs, 0, 255).astype(np.uint8)
    array = io.BytesIO()
    np.save(array, small if np.array_equal(small, designs) else designs, allow_pickle=False)
    fields = ("metrics", "bounds", "standard_errors", "rejected", "admitted", "samples", "settled")
    rows = [[getattr(evaluation, name) for name in fields] for _, evaluation in batch]
    return zlib.compress(array.getvalue(), 1), zlib.compress(json.dumps(rows).encode(), 1)


def decode_batch(designs: bytes, evaluations: bytes, version: int) -> list[Evaluated]:
    """The batch that `encode_batch` made, in this version of the format."""
    array = np.load(io.BytesIO(zlib.decompress(designs)), allow_pickle=False)
    rows = json.loads(zlib.decompress(evaluations))
    decoded = [_evaluation(migrated_evaluation(row, version)) for row in rows]
    return list(zip(array, decoded, strict=True))


def _evaluation(row: list[Any]) -> Evaluation:
    metrics, bounds, standard_errors, rejected, admitted, samples, settled = row
    bounds = {name: (lower, upper) for name, (lower, upper) in bounds.items()}
    samples = {name: Sample(*each) for name, each in samples.items()}
    return Evaluation(metrics, bounds, standard_errors, rejected, admitted, {}, samples, settled)


def encode_state(state: object) -> bytes:
    """Numbers, text, arrays, and our dataclasses and named tuples of those, as a .npz file."""
    arrays: dict[str, Any] = {}

    def tagged(value: Any) -> object:
        if isinstance(value, np.ndarray):
            name = str(len(arrays))
            arrays[name] = value
            return {"array": name}
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, list):
            return list(map(tagged, value))
        if isinstance(value, dict):
            return {"dict": {name: tagged(each) for name, each in value.items()}}
        if type(value) is tuple:
            return {"tuple": list(map(tagged, value))}
        if isinstance(value, tuple) or is_dataclass(value):
            fields = value._asdict() if isinstance(value, tuple) else vars(value)  # type: ignore[attr-defined]
            return {"class": [type(value).__module__, type(value).__name__], "of": tagged(fields)}
        return value

    layout = np.frombuffer(json.dumps(tagged(state)).encode(), np.uint8)
    file = io.BytesIO()
    np.savez(file, layout=layout, **arrays)
    return zlib.compress(file.getvalue(), 1)


def decode_state(data: bytes) -> Any:
    """The state that `encode_state` made, in this release."""
    arrays = np.load(io.BytesIO(zlib.decompress(data)), allow_pickle=False)

    def untagged(value: Any) -> Any:
        match value:
            case list():
                return list(map(untagged, value))
            case {"array": name}:
                return arrays[name]
            case {"dict": items}:
                return {name: untagged(each) for name, each in items.items()}
            case {"tuple": items}:
                return tuple(map(untagged, items))
            case {"class": [module, name], "of": fields}:
                return _record_class(module, name)(**untagged(fields))
        return value

    return untagged(json.loads(arrays["layout"].tobytes()))


def _record_class(module: str, name: str) -> Any:
    """One of our dataclasses or named tuples, which hold what they are given and do no more."""
    found = getattr(sys.modules[module], name)
    is_ours = isinstance(found, type) and found.__module__.startswith("reliopt.")
    is_record = is_dataclass(found) or hasattr(found, "_fields")
    if not (is_ours and is_record) or hasattr(found, "__post_init__"):
        raise ValueError(f"{module}.{name} is no state of a search")
    return found
