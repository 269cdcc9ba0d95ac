"""One mode of one unit as a subnet: its failure, its planned work, and what each waits for."""

import math

from reliopt.models.lifetime.continuous import constant_rate
from reliopt.models.lifetime.distribution import Distribution
from reliopt.models.lifetime.families import weibull
from reliopt.plant.choices import Configuration
from reliopt.plant.model import Plant
from reliopt.plant.subnets.draft import Cuts, Draft, Step
from reliopt.plant.subnets.units import Bank, refusal

_BEFORE_PLANNED_WORK = ("young", "due", "held back", "queued")


class Item:
    """Writes the places and transitions of one mode of one unit."""

    def __init__(
        self, draft: Draft, plant: Plant, chosen: Configuration, bank: Bank, unit: str, mode: int
    ) -> None:
        self.draft, self.bank, self.unit = draft, bank, unit
        self.mode = own = plant.modes[mode]
        self.label = plant.mode_labels[mode]
        self.beta = plant.components[own.component].beta
        self.crew = None if own.crew is None else f"{plant.crews[own.crew].name}: free teams"
        self.part = None if own.part is None else plant.parts[own.part].name
        self.replacement_age = float(chosen.replacement_ages[mode])
        self.is_replaced = math.isfinite(self.replacement_age)
        self.costs: dict[str, float] = {}
        """The cost of each firing of some of its transitions."""
        self._loss = {f"{unit}: loss": bank.losses[mode]}
        self._whole = {f"{unit}: loss": bank.whole}
        self._new = self._places("sound", "young") if self.is_replaced else self._places("sound")
        self._planning = self._places(*_BEFORE_PLANNED_WORK) if self.is_replaced else {}
        self._team = {self.crew: 1} if self.crew else {}
        self._out = bank.down(unit) + bank.stopped

    def named(self, word: str) -> str:
        """The name of one of its places or transitions."""
        return f"{self.unit}, {self.mode.name}: {word}"

    def _places(self, *states: str) -> dict[str, int]:
        return {self.named(each): 1 for each in states}

    def write(self, idle: Cuts) -> None:
        """Add its whole cycle. `idle` is the condition in which a halt stops it from ageing."""
        self.draft.tokens |= self._new
        resting = self._out + idle + self.bank.waiting(self.unit)
        self._add_failures(resting, idle)
        self._add_repair()
        if self.part:
            self._add_claim()
        if self.is_replaced:
            self._add_planned_work(resting)

    def _add_failures(self, resting: Cuts, idle: Cuts) -> None:
        """Its failures in service, on warm standby, and by a common cause."""
        life, rate = self.mode.life, constant_rate(self.mode.life)
        is_warm = self.bank.has_spares and self.bank.dormancy > 0
        if is_warm and (rate is None or self.is_replaced):
            raise refusal("warm standby beside wear or planned work", self.label)
        if self.beta and rate is None:
            raise refusal("a common cause beside wear", self.label)
        if self.beta:
            struck = self._places("struck")
            self._add_failure("fail by shock", struck, self._out, step=Step.STRIKE)
            self.draft.add(self.named("withstand shock"), struck, step=Step.STRIKE, urgency=-1)
        if self.beta == 1:
            return
        if rate and self.beta:
            life = weibull(1 / (rate * (1 - self.beta)), 1.0)
        self._add_failure("fail", {}, resting, life)
        if rate and is_warm:
            slower = weibull(1 / (rate * (1 - self.beta) * self.bank.dormancy), 1.0)
            running = [{f"{self.unit}: on duty": 1}]
            self._add_failure("fail on standby", {}, self._out + idle + running, slower)

    def _add_failure(
        self,
        name: str,
        cause: dict[str, int],
        unless: Cuts,
        life: Distribution | None = None,
        step: Step = Step.AGE,
    ) -> None:
        self.costs[self.named(name)] = self.mode.corrective_cost
        self.draft.add(
            self.named(name),
            self._places("sound") | cause,
            self._places("delayed" if self.mode.delay else self._first_wait) | self._loss,
            delay=life,
            step=step,
            unless=unless,
            resets=self._planning,
            memory="suspend" if life else None,
        )

    @property
    def _first_wait(self) -> str:
        return "awaiting part" if self.part else "awaiting crew"

    def _add_repair(self) -> None:
        add, named, places, mode = self.draft.add, self.named, self._places, self.mode
        if mode.delay:
            add(named("end delay"), places("delayed"), places(self._first_wait), delay=mode.delay)
        if self.part:
            self._go_on_with_part("awaiting part", "awaiting crew")
        if self.crew:
            line = self.draft.lines.setdefault((self.crew, mode.priority), [])
            line.append(named("awaiting crew"))
        self._start_work("begin repair", "awaiting crew", places("in repair"), Step.REPAIR)
        inputs = places("in repair") | self._loss
        add(named("end repair"), inputs, self._new | self._team, delay=mode.repair)

    def _go_on_with_part(self, state: str, following: str) -> None:
        self.draft.add(
            self.named(f"leave {state}"),
            self._places(state),
            self._places(following),
            step=Step.PROCEED,
            when=[self._places("has part")] if self.part else None,
        )

    def _start_work(
        self, name: str, state: str, outputs: dict[str, int], step: Step, unless: Cuts | None = None
    ) -> None:
        """Add a transition that takes its crew and uses up its part."""
        is_planned = step != Step.REPAIR
        inputs = self._places(state) | self._team
        if is_planned:
            inputs |= self._places("sound")
            self.costs[self.named(name)] = self.mode.preventive_cost
        if self.part:
            inputs |= self._places("has part")
            outputs = outputs | self._places("has no part")
        self.draft.add(
            self.named(name),
            inputs,
            outputs,
            step=step,
            urgency=0.0 if is_planned else self.mode.priority,
            unless=unless,
            resets=self._planning if is_planned else (),
        )

    def _add_claim(self) -> None:
        """It asks once for its part, which orders another, and keeps it until work begins."""
        draft, places, shelf = self.draft, self._places, f"{self.part}: on the shelf"
        draft.tokens |= places("has no part")
        needs = [places("awaiting part"), *([places("due")] if self.is_replaced else [])]
        ordering = places("claiming") | {f"{self.part}: on order": 1}
        draft.add(self.named("claim"), places("has no part"), ordering, step=Step.CLAIM, when=needs)
        draft.lines.setdefault((shelf, self.mode.priority), []).append(self.named("claiming"))
        draft.add(
            self.named("take part"),
            places("claiming") | {shelf: 1},
            places("has part"),
            step=Step.ISSUE,
            urgency=self.mode.priority,
        )

    def _add_planned_work(self, resting: Cuts) -> None:
        add, named, places = self.draft.add, self.named, self._places
        add(
            named("fall due"),
            places("young"),
            places("due"),
            delay=self.replacement_age,
            step=Step.AGE,
            unless=resting,
            memory="suspend",
        )
        working = places("in planned work") | self._whole
        duration = self.mode.preventive_duration or 0.0
        add(named("end planned work"), working, self._new | self._team, delay=duration)
        self._add_turn_for_planned_work(working)

    def _add_turn_for_planned_work(self, working: dict[str, int]) -> None:
        """Work that is due waits for its part, for the other units to be up, and for its crew."""
        add, named, places, bank = self.draft.add, self.named, self._places, self.bank
        another_down = [cut for each in bank.units if each != self.unit for cut in bank.down(each)]
        held, queued = places("held back"), places("queued")
        self._go_on_with_part("due", "held back")
        add(named("join queue"), held, queued, step=Step.RELEASE, unless=another_down)
        self._start_work("begin planned work", "queued", working, Step.PLANNED_WORK, another_down)
        if another_down and self.crew:
            inputs, outputs = queued | self._team, held | self._team
            add(named("defer"), inputs, outputs, step=Step.PLANNED_WORK, when=another_down)

    def add_renewal(self) -> None:
        """Make it as new when its place "to renew" gets a token, if it is sound."""
        add, named, places = self.draft.add, self.named, self._places
        inputs = places("to renew", "sound")
        add(named("strip"), inputs, places("stripped"), step=Step.STRIKE, resets=self._planning)
        add(named("renew"), places("stripped"), self._new, step=Step.STRIKE)
        add(named("skip renewal"), places("to renew"), step=Step.STRIKE, urgency=-1)
