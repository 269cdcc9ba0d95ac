"""Runs can be paused, interrupted, pickled and interpreted without changing their results."""

import _thread
import json
import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from nets import net

import reliopt
from reliopt._support.interrupts import safe_interrupts
from reliopt.core.objective import Effort
from reliopt.petri.state import PAUSED

DESIGN = {"crews": 1, "spares": 2, "interval": 100}


def test_pauses_change_nothing(problems, monkeypatch):
    shop = reliopt.load(problems / "press_shop.toml")
    whole = reliopt.evaluate(shop, DESIGN, replications=5)
    monkeypatch.setattr("reliopt.petri.runs._STEPS_PER_CALL", 7)
    paused = reliopt.evaluate(shop, DESIGN, replications=5)
    assert (paused.metrics, paused.standard_errors) == (whole.metrics, whole.standard_errors)


def test_ctrl_c_is_heard_inside_a_run():
    def runs(horizon):
        rewards = {"ticks": {"firings": {"tick": 1}}}
        clock = net({"a": 0}, {"tick": (None, None, 1)}, rewards, horizon=horizon).simulation
        return clock.runs({}, clock.rewards.terms, np.zeros(1), Effort(replications=2))

    def interrupt():
        while not endless._state.status["firings"][0]:
            threading.Event().wait(0.01)
        _thread.interrupt_main()

    assert next(runs(3)) == 3
    endless = runs(1e12)
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt), safe_interrupts():
        next(endless)
    assert endless._state.status["outcome"] == PAUSED


def test_a_net_can_be_pickled_and_solved_in_two_threads(problems):
    shop = reliopt.load(problems / "press_shop.toml")

    def solved(problem):
        return reliopt.solve(problem, max_evaluations=30, replications=10).metrics

    alone = solved(pickle.loads(pickle.dumps(shop)))
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(solved, [shop, shop])) == [alone, alone]
    assert solved(pickle.loads(pickle.dumps(shop))) == alone


def test_nets_and_schedules_give_the_same_answers_without_compilation(problems):
    cases = [
        (str(problems / "press_shop.toml"), DESIGN),
        (str(problems / "zhang.toml"), str(problems / "zhang_fixed_plan.csv")),
    ]
    program = (
        "import json, reliopt; print(json.dumps([reliopt.evaluate(reliopt.load(path), design, "
        f"replications=3).metrics for path, design in {cases!r}]))"
    )
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment)
    for (path, design), plain in zip(cases, json.loads(printed), strict=True):
        compiled = reliopt.evaluate(reliopt.load(path), design, replications=3)
        assert plain == pytest.approx(compiled.metrics, rel=1e-9)
