"""Kernels that are compiled side by side, call each other, and take tuples by reference."""

import os
import platform
import subprocess
import sys
import typing

import pytest
from llvmlite import binding

from reliopt._support.arrays import is_by_reference
from reliopt._support.compiler import cache, internals, parallel, portable, signatures

KERNELS = """
from typing import NamedTuple
import numpy as np
from reliopt._support.arrays import Floats, Floats2D, Ints, by_reference
from reliopt._support.kernels import compile_ahead, inner, kernel, lean

class Pair(NamedTuple):
    first: Ints
    second: Ints

@by_reference
class Inner(NamedTuple):
    grid: Floats2D
    doubled: bool

@by_reference
class Outer(NamedTuple):
    scale: float
    inner: Inner
    pair: Pair
    sums: Floats

@lean
def row_sum(inner, row):
    total = 0.0
    for value in inner.grid[row]:
        total += value
    return total * (2 if inner.doubled else 1)

@kernel
def fill(outer: Outer) -> None:
    for row in range(len(outer.sums)):
        outer.sums[row] = outer.scale * row_sum(outer.inner, row)

@kernel
def dot(pair: Pair) -> int:
    first, second = pair
    return (first * second).sum()

@inner
def both(outer):
    fill(outer)
    return dot(outer.pair)

@kernel
def total(outer: Outer) -> float:
    return both(outer) + outer.sums[1:].sum()

def answer():
    pair = Pair(np.array([1, 2]), np.array([3, 4]))
    return total(Outer(0.5, Inner(np.arange(6.0).reshape(3, 2), True), pair, np.zeros(3)))
"""
ANSWER = str(1 * 3 + 2 * 4 + (2 + 3) + (4 + 5.0))


@pytest.fixture
def run(write, tmp_path):
    write("mine.py", KERNELS)

    def run(code, before="", **more):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | more
        line = [sys.executable, "-c", f"{before}\nfrom mine import *; {code}"]
        return subprocess.check_output(line, cwd=tmp_path, env=environment, text=True).split()

    return run


def test_kernels_compiled_in_other_processes_work_from_the_cache(run, tmp_path):
    code = "print(compile_ahead(total), answer(), len(total.stats.cache_hits))"
    assert run(code, OMP_NUM_THREADS="2") == ["3", ANSWER, "1"]
    assert run(code) == ["0", ANSWER, "1"]
    files = sorted((tmp_path / "cache/kernels").iterdir(), key=lambda path: path.stat().st_size)
    for callee in files[:2]:  # a caller's file needs no other, and meets its callees made afresh
        callee.unlink()
    pair = "Pair(np.array([2]), np.array([5]))"
    assert run(f"print(answer(), dot({pair}), answer())") == [ANSWER, "10", ANSWER]


@pytest.mark.skipif(platform.machine() != "x86_64", reason="others have one common processor")
def test_a_wheels_kernels_run_only_on_a_processor_that_suits(run, tmp_path):
    packed, code = tmp_path / "packed", "print(compile_ahead(total), answer())"
    common = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""}
    if not all(binding.get_host_cpu_features().get(each) for each in portable._X86_FEATURES):
        pytest.skip("this processor is older than the common one")
    run(code, NUMBA_CACHE_DIR=str(packed), **common)
    installed = (
        "import pathlib; from reliopt._support.compiler import portable; "
        f"portable.FOLDER = pathlib.Path({str(packed / 'kernels')!r})"
    )
    assert run(code, installed) == ["0", ANSWER]
    assert run(code, f"{installed}; portable._X86_FEATURES = ['to come']") == ["3", ANSWER]


def test_one_core_compiles_by_itself(run):
    code = "print(compile_ahead(total), answer(), len(total.stats.cache_hits))"
    assert run(code, OMP_NUM_THREADS="1") == ["3", ANSWER, "0"]
    assert run("print(compile_ahead(total), answer())", NUMBA_DISABLE_JIT="1") == ["0", ANSWER]


def test_the_users_own_numba_code_is_compiled_as_ever(run):
    own = "numba.njit(lambda a, b: (a * b).sum())(np.array([2]), np.array([3]))"
    assert run(f"import numba; print(answer(), {own})") == [ANSWER, "6"]
    lifted = "def f(n):\n t = len(dir()) * 0\n for i in range(n): t += i\n return t"
    code = f"import numba; exec({lifted!r}); print(numba.jit(forceobj=True)(f)(4))"
    assert run(code) == ["6"]


@pytest.mark.parametrize(
    "internal",
    ["numba.core.compiler.CompileResult._rebuild", "numba.core.codegen.JITCodeLibrary"],
)
def test_a_numba_that_lacks_an_internal_compiles_in_its_own_way(run, internal):
    code = "from reliopt._support.kernels import IS_TUNED; print(IS_TUNED, answer())"
    hiding = f"import numba; del {internal}"
    assert run(code, before=hiding) == ["False", ANSWER]


def test_the_numba_that_is_installed_has_every_internal():
    assert internals.missing_internals() == []


def test_a_cache_that_cannot_be_written_is_still_read(run):
    assert run("print(answer())") == [ANSWER]
    code = "from reliopt._support.compiler import cache; cache.cache_folder = lambda: None"
    assert run(f"{code}; print(answer(), len(total.stats.cache_hits))") == [ANSWER, "1"]


@pytest.mark.parametrize(
    ("module", "changed"),
    [
        ("petri.simulator", "petri.state"),
        ("plan.moves.walk", "plan.supply"),
        ("trees.cut_sets", "_support.compiler.linking"),
    ],
)
def test_a_change_to_any_imported_module_renames_the_files(monkeypatch, module, changed):
    digest, read = cache._source_digest.__wrapped__, cache._source
    before = digest(f"reliopt.{module}")
    monkeypatch.setattr(cache, "_source", lambda n: read(n) + b"#" * (n == f"reliopt.{changed}"))
    assert digest(f"reliopt.{module}") != before


def test_compile_leaves_nothing_to_compile(cli):
    cli("compile")
    assert "Nothing needed compiling" in cli("compile").stdout
    kernels = parallel.every_kernel()
    assert len(kernels) > 70
    assert all(k._cache.holds(signatures.signature(k.py_func), k.targetctx) for k in kernels)


def test_no_kernel_can_return_the_array_of_a_reference():
    def holds(hint, test):
        parts = hint.__annotations__.values() if hasattr(hint, "_fields") else ()
        parts = typing.get_args(hint) if typing.get_origin(hint) is tuple else parts
        return test(hint) or any(holds(part, test) for part in parts)

    def is_array(hint):
        return "ndarray" in str(hint).lower()

    taking = [
        each.py_func.__annotations__
        for each in parallel.every_kernel()
        if any(holds(hint, is_by_reference) for hint in each.py_func.__annotations__.values())
    ]
    returning = [hints for hints in taking if holds(hints["return"], is_array)]
    assert len(taking) > 15
    assert [list(hints) for hints in returning] == [["model", "use", "centre", "most", "return"]]
