"""The rewards of a net as the metrics of a design."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from reliopt.core.arrays import Floats
from reliopt.core.errors import InputError, ObjectiveError, quote
from reliopt.core.goals import Goals
from reliopt.core.numbers import show
from reliopt.core.objective import Cutoff, Effort, Evaluation, Objective
from reliopt.core.runs import average, key_for
from reliopt.core.variables import Space
from reliopt.petri import simulator
from reliopt.petri.net import Net, Terms, Transition, with_values
from reliopt.petri.rewards import Rewards
from reliopt.petri.simulator import CRAMPED, FINISHED, STUCK, State, new_state

_FIRST_ROOM, _MOST_CELLS = 16, 1 << 25
_WORK_PER_BATCH = 2_000_000
_LARGEST_BATCH = 1 << 14


class PetriObjective(Objective):
    def __init__(
        self,
        net: Net,
        tokens: Sequence[int | str],
        transitions: Sequence[Transition],
        rewards: Rewards,
        space: Space,
    ) -> None:
        self.net, self.tokens, self.transitions = net, tokens, transitions
        self.rewards, self.space = rewards, space
        self._room = _FIRST_ROOM

    def aim_at(self, goals: Goals) -> None:
        goals.check_names(self.rewards.names)

    def evaluate(
        self, designs: Floats, cutoffs: Sequence[Cutoff], effort: Effort
    ) -> list[Evaluation]:
        rewards = self.rewards
        evaluations: list[Evaluation] = []
        rising = set(rewards.names) - rewards.may_be_negative
        for design, cutoff in zip(designs, cutoffs, strict=True):
            values = self.space.decode(design)
            try:
                batches = self.runs(values, rewards.terms, rewards.fixed_parts(values), effort)
                found = average(rewards.names, batches, effort.replications, cutoff, rising)
            except InputError as error:
                where = ", ".join(f"{name} = {show(value)}" for name, value in values.items())
                cause = f"with {where}, {error.cause}" if where else error.cause
                failure = ObjectiveError(cause, values)
                failure.finished = evaluations
                raise failure from None
            errors = found.standard_errors
            found.standard_errors = {
                name: errors[name] for name in errors if name in rewards.sampled
            }
            evaluations.append(found)
        return evaluations

    def runs(
        self, values: Mapping[str, float], terms: Terms, fixed: Floats, effort: Effort
    ) -> Iterator[Floats]:
        """Batches of runs, which are short enough for Ctrl-C to be heard."""
        net, key = with_values(self.net, self.tokens, self.transitions, values), key_for(effort)
        state, done, size = new_state(net, self.rewards.at, self._room), 0, 1
        while done < effort.replications:
            batch = np.tile(fixed, (min(size, effort.replications - done), 1))
            work = simulator.simulate(net, terms, state, key, done, batch)
            outcome = state.status["outcome"][0]
            if outcome == CRAMPED and 4 * self._room * len(net.rules) <= _MOST_CELLS:
                self._room *= 4
                state = new_state(net, self.rewards.at, self._room)
                continue
            if outcome != FINISHED:
                raise InputError(self._failure(state))
            done += len(batch)
            affordable = len(batch) * _WORK_PER_BATCH // (work + 1) + 1
            size = min(affordable, effort.replications // 4 + 1, _LARGEST_BATCH)
            yield batch

    def _failure(self, state: State) -> str:
        time, outcome = show(state.status["now"][0]), state.status["outcome"][0]
        if outcome == CRAMPED:
            return (
                f"more than {self._room:,} tokens wait or are served at once by time {time}; "
                "limit the servers, or the growth of the place"
            )
        if outcome == STUCK:
            name = quote(self.transitions[state.status["last"][0]].name)
            return (
                f"the net fires for ever at time {time}, in a loop through {name}; "
                "give a transition of that loop a delay, or an input that runs out"
            )
        firings = state.status["firings"][0]
        return f"a run is too long, with {firings:,} firings by time {time}; cut the horizon"
