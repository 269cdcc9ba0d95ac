"""Large plans drawn at random: recurring work in a plant, outages for RTE, and many generators."""

import json

import numpy as np


def recurring(tasks=2000, periods=156, resources=10, load=0.85, seed=1):
    """The arguments of a plant's recurring work, whose crews are loaded to about that share."""
    rng, rows, demand = np.random.default_rng(seed), [], np.zeros(resources)
    for at in range(tasks):
        every, duration = int(rng.choice([4, 8, 13, 13, 26, 26, 52])), int(rng.choice([1, 1, 1, 2]))
        row = {"task": f"job {at}", "group": f"line {rng.integers(max(tasks // 20, 1))}"}
        row |= {"duration": duration, "cost": int(rng.integers(50, 1500))}
        row["last_done"] = -int(rng.integers(every))
        if rng.random() < 0.25:
            row |= {"lifetime": f"weibull(scale={1.4 * every}, shape={rng.uniform(1.8, 3):.1f})"}
            row["corrective_cost"] = 2 * row["cost"]
        else:
            row["every"] = every
        for crew in rng.choice(resources, rng.integers(1, 3), replace=False):
            row[f"crew_{crew}"] = need = int(rng.integers(1, 5))
            demand[crew] += need * duration / every
        rows.append(row)
    limits = {f"crew_{crew}": int(each / load) + 4 for crew, each in enumerate(demand)}
    weeks = [{"period": at + 1} for at in range(periods)]
    for week in weeks[:3]:  # hired hands for what falls due at once
        week |= {name: 2 * limit for name, limit in limits.items()}
    for week in weeks[29::52] + weeks[30::52]:  # holidays
        week |= {name: int(0.7 * limit) for name, limit in limits.items()}
    return {"tasks": rows, "periods": weeks, "resources": limits, "setup_cost": 800}


def write_rte(path, tasks=700, periods=365, scenarios=50, resources=9, load=0.5, seed=1):
    """Write an instance in RTE's format. Its resources are loaded to about a share `load`.

    A hidden plan keeps its limits, with 10% to spare.
    """
    rng, days = np.random.default_rng(seed), np.arange(periods)
    weather = rng.lognormal(0, 0.4, (periods, scenarios))
    weather *= 1.5 + np.cos(2 * np.pi * days / periods)[:, None]
    used, spans = np.zeros((periods, resources)), []
    with open(path, "w") as file:  # noqa: PTH123
        file.write('{"Interventions": {')
        for task in range(tasks):
            deltas = rng.integers(1, 8) + (days % 7 > 4)
            tmax = int(np.flatnonzero(days + deltas > periods).min(initial=periods))
            own = rng.uniform(1, 20) * rng.lognormal(0, 0.5, scenarios) * weather
            own = (own * rng.uniform(0.7, 1.3, (periods, 1))).round(2).tolist()
            needs = {int(r): round(rng.uniform(0.2, 2), 2) for r in rng.choice(resources, 2)}
            starts = [
                [s + 1 for s in range(max(t - 8, 0), min(t + 1, tmax)) if t < s + deltas[s]]
                for t in days
            ]
            risk = {t + 1: dict.fromkeys(each, own[t]) for t, each in enumerate(starts)}
            workload = {
                f"r{r}": {t + 1: dict.fromkeys(each, need) for t, each in enumerate(starts)}
                for r, need in needs.items()
            }
            hidden = rng.integers(tmax)
            spans.append(range(hidden, hidden + deltas[hidden]))
            used[spans[-1].start : spans[-1].stop, list(needs)] += list(needs.values())
            entry = {
                "tmax": str(tmax),
                "Delta": deltas.tolist(),
                "workload": workload,
                "risk": risk,
            }
            file.write(f'{", " * bool(task)}"I{task}": {json.dumps(entry)}')
        most = np.maximum(1.1 * used, used.mean(axis=0) / load).round(2)
        pairs = [rng.choice(tasks, 2, replace=False) for _ in range(tasks // 2)]
        apart = [(a, b) for a, b in pairs if not {*spans[a]} & {*spans[b]}]
        rest = {
            "Resources": {
                f"r{r}": {"max": m, "min": [0] * periods} for r, m in enumerate(most.T.tolist())
            },
            "Seasons": {
                "full": (days + 1).tolist(),
                "summer": (days[periods // 3 : -periods // 3] + 1).tolist(),
            },
            "Exclusions": {
                f"E{k}": [f"I{a}", f"I{b}", ["full", "summer"][k % 2]]
                for k, (a, b) in enumerate(apart)
            },
            "T": periods,
            "Scenarios_number": [scenarios] * periods,
            "Quantile": 0.95,
            "Alpha": 0.5,
        }
        file.write("}, " + json.dumps(rest)[1:])


def generators(units=320, seed=1):
    """The arguments of a year's overhauls of many generating units, with a load for each day."""
    rng = np.random.default_rng(seed)
    sizes = rng.choice([12, 20, 50, 76, 100, 155, 197, 350, 400], units)
    rows = [
        {"unit": at, "capacity": int(size), "reliability": round(0.985 - size / 4000, 3)}
        for at, size in enumerate(sizes)
    ]
    tasks = [
        {
            "task": f"overhaul {at}",
            "unit": at,
            "duration": 2 + int(size) // 90,
            "crew": int(rng.integers(4, 13)),
        }
        for at, size in enumerate(sizes)
    ]
    season = 0.76 + 0.09 * np.cos(np.arange(364) * 4 * np.pi / 364) + rng.normal(0, 0.015, 364)
    loads = [
        {"period": day // 7 + 1, "load": round(0.93 * share * sizes.sum())}
        for day, share in enumerate(season)
    ]
    crew = int(1.6 * sum(each["duration"] * each["crew"] for each in tasks) / 52) + 12
    return {
        "tasks": tasks,
        "units": rows,
        "loads": loads,
        "periods": 52,
        "resources": {"crew": crew},
    }
