"""Workers, clusters, Ctrl-C, kill -9 and resuming."""

import json
import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2

import reliopt

# At the call that TRIP names, it sends the signal that TRIP names to its own process.
SCRIPT = """
import os, reliopt
from reliopt.search import checkpoint
from knobs import CENTRE

checkpoint._SECONDS_BETWEEN_WRITES = 0.005
calls = []

def score(n, x):
    calls.append(os.getpid())  # a worker may be sent the list with another's calls in it
    after, number = map(int, os.environ.get("TRIP", "0 0").split())
    if calls.count(os.getpid()) == after:
        os.kill(os.getpid(), number)
    loss = abs(n - 17) + (x - CENTRE) ** 2
    yield {"loss": (loss / 2, 2 * loss + 1)}
    yield {"loss": loss}

problem = reliopt.Problem(
    score, {"n": reliopt.Integer(0, 99), "x": reliopt.Real(0, 1)}, minimize="loss"
)
"""


@pytest.fixture
def script(write):
    write("knobs.py", "CENTRE = 0.3\n")
    yield write("model.py", SCRIPT)
    sys.modules.pop("knobs", None)


def answer(result):
    solver = result.solver
    return result.design, result.metrics, solver["evaluations"], solver["rejected_early"]


def command(*arguments, trip="0 0"):
    return subprocess.run(
        [sys.executable, "-m", "reliopt", *map(str, arguments)],
        env=os.environ | {"TRIP": trip},
        capture_output=True,
        text=True,
        timeout=120,
        check=False,
    )


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler on loopback, and a function that starts a worker for it."""
    folder, processes = tmp_path_factory.mktemp("dask"), []

    def start(*arguments, trip="0 0"):
        line = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
        line += ["--dashboard-address", "127.0.0.1:0"]
        environment = os.environ | {"TRIP": trip}
        processes.append(
            subprocess.Popen(line, cwd=folder, env=environment, stderr=subprocess.DEVNULL)
        )
        return processes[-1]

    def start_worker(trip="0 0"):
        return start("worker", address, "--nthreads", "1", "--no-nanny", trip=trip)

    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    try:
        start("scheduler", "--port", str(port))
        start_worker()
        yield address, start_worker
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.parametrize("solver", ["ga", "de", "tpe"])
def test_the_result_does_not_depend_on_where_it_is_evaluated(script, cluster, solver):
    problem = reliopt.load(script)
    options = {"solver": solver, "max_evaluations": 30 if solver == "tpe" else 330}
    alone = answer(reliopt.solve(problem, **options))
    assert answer(reliopt.solve(problem, workers=2, **options)) == alone
    assert answer(reliopt.solve(problem, scheduler=cluster[0], **options)) == alone


@pytest.mark.parametrize("solver", ["nsga2", NSGA2(20)], ids=["ours", "pymoo's"])
def test_a_front_rejects_early_alike_on_a_cluster(problems, cluster, solver):
    problem = reliopt.load(problems / "poland8_tradeoff.toml")
    options = {"solver": solver, "max_evaluations": 400}
    alone = reliopt.solve(problem, **options)
    shared = reliopt.solve(problem, scheduler=cluster[0], **options)
    assert (answer(shared), shared.front) == (answer(alone), alone.front)
    assert alone.solver["rejected_early"] > 0


def test_a_network_on_workers(problems):
    problem, options = reliopt.load(problems / "europe20.toml"), {"solver": "ga"}
    alone, shared = (
        reliopt.solve(problem, workers=count, max_evaluations=500, **options) for count in (1, 2)
    )
    assert answer(alone) == answer(shared)


def test_a_dask_worker_that_dies_loses_nothing(script, cluster):
    from distributed import Client

    address, start_worker = cluster
    doomed = start_worker(trip=f"5 {signal.SIGKILL}")
    with Client(address) as client:
        client.wait_for_workers(2, timeout=60)
    problem, options = reliopt.load(script), {"solver": "ga", "max_evaluations": 600}
    shared = reliopt.solve(problem, scheduler=address, **options)
    assert doomed.wait(10) == -signal.SIGKILL
    assert answer(shared) == answer(reliopt.solve(problem, **options))


def grid_of_sites(side):
    sites = [
        {
            "node": at,
            "x (km)": 30 * (at % side) + at * 7 % 11,
            "y (km)": 30 * (at // side) + at * 5 % 13,
        }
        for at in range(side * side)
    ]
    defaults = {"cost_per_km": 1, "fixed_cost": 50, "failure_rate_per_km": 5e-5}
    goals = {"minimize": "cost", "limits": {"reliability": {"min": 0.9997}}}
    return reliopt.network.NetworkProblem(sites=sites, defaults=defaults, **goals)


@pytest.mark.parametrize("name", ["large network", "europe20", "zhang"])
def test_islands_find_the_same_design_wherever_they_run(problems, cluster, name):
    problem = grid_of_sites(11) if " " in name else reliopt.load(problems / f"{name}.toml")
    options = {"solver": "local", "islands": 3, "max_evaluations": 9000}
    alone = answer(reliopt.solve(problem, **options))
    assert answer(reliopt.solve(problem, workers=2, **options)) == alone
    assert answer(reliopt.solve(problem, scheduler=cluster[0], **options)) == alone


def test_islands_survive_a_killed_worker(cluster):
    from distributed import Client

    address, start_worker = cluster
    doomed, problem = start_worker(), grid_of_sites(11)
    with Client(address) as client:
        client.wait_for_workers(2, timeout=60)

    def kill_it(progress):
        if progress.evaluations > 20_000:
            doomed.kill()

    options = {"islands": 2, "max_evaluations": 100_000}
    shared = reliopt.solve(problem, scheduler=address, progress=kill_it, **options)
    assert doomed.wait(10) == -signal.SIGKILL
    assert answer(shared) == answer(reliopt.solve(problem, **options))


def test_a_dask_client_is_used_and_left_open(script, cluster):
    from distributed import Client

    problem, options = reliopt.load(script), {"solver": "ga", "max_evaluations": 200}
    with Client(cluster[0]) as client:
        shared = reliopt.solve(problem, scheduler=client, **options)
        assert client.submit(abs, -3).result() == 3
    assert shared.settings["scheduler"] == cluster[0]
    assert answer(shared) == answer(reliopt.solve(problem, **options))
    with pytest.raises(reliopt.InputError, match="neither the address .* nor an open client"):
        reliopt.solve(problem, scheduler=8786)


def test_a_search_with_no_worker_left_says_so(script, monkeypatch):
    from distributed import Client, LocalCluster

    monkeypatch.setattr("reliopt.search.pools.cluster._GRACE_SECONDS", 0.2)
    monkeypatch.setattr("reliopt.search.pools.cluster._RETURN_SECONDS", 1)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
    with LocalCluster(n_workers=1, protocol="tcp://", **options) as local, Client(local) as client:

        def end_the_worker(progress):
            if progress.evaluations > 100:
                local.scale(0)

        with (
            pytest.warns(reliopt.InputWarning, match="no worker left; start one"),
            pytest.raises(reliopt.ObjectiveError, match="no worker left") as caught,
        ):
            reliopt.solve(reliopt.load(script), scheduler=client, progress=end_the_worker)
    assert caught.value.result.solver["evaluations"] > 100


@pytest.mark.parametrize("solver", ["ga", "topsis-ga", "nsga2", "de", "cmaes", "tpe", "local"])
def test_searches_in_threads_keep_their_own_random_numbers(script, solver):
    problem, count = reliopt.load(script), 30 if solver == "tpe" else 1500

    def solve(seed):
        result = reliopt.solve(problem, solver=solver, seed=seed, max_evaluations=count)
        return answer(result), result.solver.get("history")

    alone, interval = [solve(seed) for seed in range(3)], sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(3) as threads:
            assert list(threads.map(solve, range(3))) == alone
    finally:
        sys.setswitchinterval(interval)


def test_failures_in_workers_are_reported():
    variables = {"n": reliopt.Integer(0, 20)}
    raising = reliopt.Problem(lambda n: {"y": 1 / (n - 7)}, variables, minimize="y")
    with pytest.raises(reliopt.ObjectiveError, match="ZeroDivisionError.*n=7"):
        reliopt.solve(raising, workers=2)
    dying = reliopt.Problem(lambda n: os._exit(1), variables, minimize="y")
    with pytest.raises(reliopt.ObjectiveError, match="a worker was lost"):
        reliopt.solve(dying, workers=2)


def test_kill_9_and_resume_twice_over(script, tmp_path):
    line = ["solve", script, "--solver", "ga", "--max-evaluations", 3000, "--json"]
    line += ["--out", tmp_path / "out"]
    assert command(*line, trip=f"1200 {signal.SIGKILL}").returncode == -signal.SIGKILL
    assert command(*line, "--resume", trip=f"1200 {signal.SIGKILL}").returncode == -signal.SIGKILL
    assert command(*line, "--resume", trip=f"2500 {signal.SIGKILL}").returncode == 0
    straight = reliopt.solve(reliopt.load(script), solver="ga", max_evaluations=3000)
    assert answer(reliopt.load_result(tmp_path / "out")) == answer(straight)


def test_ctrl_c_prints_and_saves_the_best_so_far(script, tmp_path):
    done = command("solve", script, "--json", "--out", tmp_path / "out", trip=f"50 {signal.SIGINT}")
    assert done.returncode == 130
    assert json.loads(done.stdout) == reliopt.load_result(tmp_path / "out").to_dict()
    assert json.loads(done.stdout)["solver"]["stopped"] == "interrupted"


def interrupt_after(count):
    def watch(progress):
        if progress.evaluations >= count:
            raise KeyboardInterrupt

    return watch


@pytest.mark.parametrize("solver", ["ga", "topsis-ga", "nsga2", "de", "cmaes", "tpe", "local"])
def test_every_solver_resumes_without_repeating_work(script, tmp_path, solver):
    problem, count = reliopt.load(script), 60 if solver == "tpe" else 600
    calls = problem.objective.function.__globals__["calls"]
    options = {"solver": solver, "max_evaluations": count}
    straight = reliopt.solve(problem, **options)
    needed = len(calls)
    with pytest.raises(reliopt.Interrupted):
        reliopt.solve(problem, out=tmp_path, progress=interrupt_after(count // 2), **options)
    assert answer(reliopt.solve(problem, out=tmp_path, resume=True, **options)) == answer(straight)
    assert len(calls) == 2 * needed + 1  # one call checks that the objective is unchanged


def test_resume_refuses_changed_inputs(script, write, tmp_path):
    options = {"max_evaluations": 50, "out": tmp_path / "out"}
    problem = reliopt.load(script)
    reliopt.solve(problem, **options)
    with pytest.raises(reliopt.InputError, match="its seed was 0, not 4"):
        reliopt.solve(problem, resume=True, seed=4, **options)
    write("model.py", SCRIPT.replace("17", "18"))
    with pytest.raises(reliopt.InputError, match="the problem has changed"):
        reliopt.solve(reliopt.load(script), resume=True, **options)
    write("out/checkpoint.sqlite", "damaged" * 50)
    with pytest.raises(reliopt.InputError, match="checkpoint cannot be used"):
        reliopt.solve(problem, resume=True, **options)
