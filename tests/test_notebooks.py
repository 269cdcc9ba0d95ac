"""What a real Jupyter kernel shows, and how long each `repr` is."""

import base64
import sys

import networkx as nx
import pytest
from jupyter_client import KernelManager
from jupyter_client.kernelspec import KernelSpec

import reliopt

SLOW = """
import time, reliopt
def slow(x):
    time.sleep(0.01)
    return {"y": x * x}
problem = reliopt.Problem(slow, {"x": reliopt.Real(-1, 1)}, minimize="y")
"""


class Notebook:
    def __init__(self, manager, client):
        self.manager, self.client = manager, client

    def cell(self, code, interrupt=False):
        """The messages of a cell by type. It can be interrupted once it shows something."""
        messages = {}

        def note(message):
            if interrupt and message["msg_type"] == "display_data":
                self.manager.interrupt_kernel()
            messages.setdefault(message["msg_type"], []).append(message["content"])

        self.client.execute_interactive(code, output_hook=note, stop_on_error=False, timeout=120)
        return messages

    def value(self, code):
        messages = self.cell(code)
        assert "error" not in messages, messages["error"]
        return messages["execute_result"][0]["data"]


@pytest.fixture(scope="module")
def notebook(tmp_path_factory):
    manager = KernelManager(ip="127.0.0.1")
    manager._kernel_spec = KernelSpec(
        argv=[sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    )
    manager.start_kernel(cwd=tmp_path_factory.mktemp("notebook"))
    client = manager.client()
    client.start_channels()
    client.wait_for_ready(60)
    yield Notebook(manager, client)
    client.stop_channels()
    manager.shutdown_kernel(now=True)


def test_a_problem_a_result_a_fit_and_their_plots_show(notebook):
    load = "import reliopt; problem = reliopt.load(reliopt.copy_example('fyffe')); problem"
    assert "at most 191</td>" in notebook.value(load)["text/html"]
    shown = notebook.value("result = reliopt.solve(problem); result")
    assert "0.986811" in shown["text/html"]
    assert shown["text/plain"].startswith("Optimal")
    assert "shape</td>" in notebook.value("reliopt.fit([35, 60, 80, 105, 120])")["text/html"]
    picture = notebook.value("figures = reliopt.plots(result, problem); figures['blocks']")
    assert base64.b64decode(picture["image/png"]).startswith(b"\x89PNG")
    pictures = [each["data"] for each in notebook.cell("figures")["display_data"]]
    assert len(pictures) == int(notebook.value("len(figures)")["text/plain"]) > 1
    assert all("image/png" in each for each in pictures)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("reliopt.solve(problem, time_limit=2)", "tried"),
        ("reliopt.sweep(problem, {'solver.seed': [1, 2]}, time_limit=0.7)", "of 2 runs done"),
    ],
)
def test_a_long_search_shows_its_progress_and_clears_it(notebook, call, words):
    messages = notebook.cell(SLOW + call)
    (first,) = messages["display_data"]
    assert "<progress value=" in first["data"]["text/html"]
    assert words in first["data"]["text/html"]
    assert messages["update_display_data"][-1]["data"]["text/html"] == ""


def test_an_interrupt_says_where_the_best_design_is(notebook):
    messages = notebook.cell(SLOW + "reliopt.solve(problem, time_limit=60, out='kept')", True)
    said = messages["error"][0]["traceback"][0]
    assert "saved in kept" in said
    advice = said.rpartition(": ")[2]
    same = notebook.value(f"{advice}; result == reliopt.load_result('kept'), result.feasible")
    assert same["text/plain"] == "(True, True)"


def test_no_repr_is_longer_than_a_screen(problems):
    name = "<b>long\n" * 500
    wide = reliopt.Problem(
        lambda **values: {f"{name}{at}": at for at in range(300)},
        {f"x{at}": reliopt.Choice([name, "b"]) for at in range(300)},
        limits={f"{name}{at}": {"max": 0} for at in range(300)},
    )
    grid = nx.grid_2d_graph(5, 5)
    nx.set_edge_attributes(grid, 0.9, "reliability")
    front = reliopt.load(problems / "taboada_coit.toml")
    things = [
        *(reliopt.load(problems / f"{each}.toml") for each in reliopt.examples()),
        wide,
        reliopt.evaluate(wide, dict.fromkeys(wide.space.variables, "b")),
        reliopt.solve(front),
        reliopt.Choice(range(10_000)),
        reliopt.fit([{"time": 1 + at, "site": at % 40} for at in range(400)], by="site"),
        reliopt.network.reliability(grid, importance=True),
        reliopt.trees.analyse(problems / "oil_supply.csv", cut_sets=100, importance=True),
        reliopt.sweep(problems / "age.toml", {"corrective_cost": range(600, 660)}),
    ]
    things.append(reliopt.Interrupted(things[-1]))
    for each in things:
        lines = repr(each).splitlines()
        assert len(lines) <= 40
        assert max(map(len, lines)) <= 100
        page = getattr(each, "_repr_html_", str)()
        assert len(page) < 20_000
        assert "<b>" not in page
