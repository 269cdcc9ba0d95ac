"""The genetic operators of a network problem. Each takes and gives rows of links that are there.

They are made of the local search's steps, and none of them evaluates a design.
"""

import functools

import numpy as np

from reliopt._support.arrays import Flags2D, Floats
from reliopt._support.draws import new_stream
from reliopt.network.design.batches import Screen, cross_each, mutate_each, repair_each
from reliopt.network.design.chain_annealing import HAZARD_WORTH
from reliopt.network.design.context import SearchContext
from reliopt.network.design.crossover import REGION_SHARES
from reliopt.network.design.draft import Draft, new_draft
from reliopt.network.design.moves import MOST_CHANGES, Mover, price_spread
from reliopt.network.design.repair import RISK_MARGIN

_PRICE_LISTS = 8  # that the designs of a batch take turns at
_LARGE_STARTS = 6  # the most that are constructed where each takes long
_START_STEPS, _MUTATION_STEPS = 10, 0.4  # for each node
_FRONT_STEPS = 3  # for each node; a front has few children to spend on any one of its designs
_FEWEST_STEPS, _MOST_STEPS = 8, 200  # of a mutation
_HEAT = 0.1  # in the spread of prices among the cheapest links of a node
_WORTH_NOISE = 0.5  # as a logarithm
_UNSCREENED, _UNSCREENED_OTHER_MEASURES = 0.1, 0.5  # shares of the mutations


class GeneticOperators:
    def __init__(self, context: SearchContext) -> None:
        self.context = context
        self._nodes = np.arange(len(context.rules.most_degree))

    def start(self, count: int, rng: np.random.Generator) -> Flags2D:
        """Cheap trees, strengthened to various degrees, and then briefly annealed."""
        context = self.context
        made = min(count, _LARGE_STARTS) if context.is_large else count
        drafts = [
            context.initial_design(risk, context.noisy_prices(rng))
            for risk in self._start_risks(made, rng)
        ]
        designs = np.array(drafts, bool).reshape(made, len(context.prices))
        designs = designs[np.arange(count) % max(made, 1)]
        between = designs[2:]  # the two ends stay as they are
        steps = _START_STEPS * min(len(self._nodes), _MOST_STEPS)
        self._walk(between, np.full(len(between), HAZARD_WORTH), steps, rng)
        return self.repair(designs, rng)

    def _start_risks(self, count: int, rng: np.random.Generator) -> Floats:
        """Both ends of the range of risks that the goals ask for, and then some in between."""
        top, bottom = self.context.risk_range
        shares = np.append([0.0, 1.0], rng.random(count))[:count]
        risks: Floats = top ** (1 - shares) * bottom**shares
        return risks

    def cross(self, firsts: Flags2D, seconds: Flags2D, rng: np.random.Generator) -> Flags2D:
        """Each first design, with the second one's links in a region around a random node."""
        context, children = self.context, firsts.copy()
        places, shares = rng.random(len(firsts)), rng.uniform(*REGION_SHARES, len(firsts))
        cross_each(context.rules.graph.ends, context.links, children, seconds, places, shares)
        return children

    def mutate(self, designs: Flags2D, rng: np.random.Generator) -> Flags2D:
        """Each design after trails of moves, most of them screened by the estimate of its hazard.

        Some are not screened, as the estimate knows only connectivity, and knows that roughly.
        """
        fits = self.context.measure.ungrouped.is_connectivity
        unscreened = _UNSCREENED if fits else _UNSCREENED_OTHER_MEASURES
        worths = rng.lognormal(np.log(HAZARD_WORTH), _WORTH_NOISE, len(designs))
        worths[rng.random(len(designs)) < unscreened] = 0.0
        mutants = designs.copy()
        is_front = len(self.context.ranking.aims) > 1
        per_node = _FRONT_STEPS if is_front and fits else _MUTATION_STEPS
        steps = min(max(int(per_node * len(self._nodes)), _FEWEST_STEPS), _MOST_STEPS)
        self._walk(mutants, worths, steps, rng)
        return mutants

    def repair(self, designs: Flags2D, rng: np.random.Generator) -> Flags2D:
        """Designs like these that can work, keep the limits, and are not plainly too risky."""
        context, repaired = self.context, designs.copy()
        if not len(designs):
            return repaired
        prices = np.array([context.noisy_prices(rng) for _ in designs[:_PRICE_LISTS]])
        rules, risk = context.repair_rules(context.aims.target)
        orders = np.argsort(prices, kind="stable")
        repair_each(rules, self._draft(), repaired, prices, orders, risk * RISK_MARGIN)
        for row, present in enumerate(repaired if context.hard_to_connect else ()):
            if not context.works(present):
                own = prices[row % len(prices)]
                repaired[row] = context.made_to_work(context.repaired(present, risk, own), own)
        return repaired

    def _walk(self, designs: Flags2D, worths: Floats, steps: int, rng: np.random.Generator) -> None:
        context = self.context
        changes = np.empty(MOST_CHANGES, np.int64)
        mover = Mover(context.candidates_at, self._nodes, changes, new_stream(rng))
        lists = min(len(designs), _PRICE_LISTS)
        prices = np.array([context.blended_prices(rng) for _ in range(max(lists, 1))])
        screen = Screen(prices / self._usual_price, self._heat, steps, worths)
        rules, links, risks = context.spanning_rules, context.links, context.other_risks
        mutate_each(rules, links, risks, self._draft(), mover, screen, designs)

    def _draft(self) -> Draft:
        """A draft of the network as it is, for one call to change."""
        return Draft._make(map(np.copy, self._bare_draft))

    @functools.cached_property
    def _bare_draft(self) -> Draft:
        return new_draft(self.context.rules, self.context.candidates.existing)

    @functools.cached_property
    def _usual_price(self) -> float:
        """About the price of a link that a good design builds."""
        context = self.context
        start, links = context.candidates_at.start, context.candidates_at.link
        second_cheapest = np.minimum(start[:-1] + 1, start[1:] - 1)[np.diff(start) > 0]
        usual = context.prices[links[second_cheapest]].mean() if len(links) else 1.0
        return max(float(usual), 1e-3)

    @functools.cached_property
    def _heat(self) -> float:
        context = self.context
        return _HEAT * price_spread(context.candidates_at, context.prices / self._usual_price)
