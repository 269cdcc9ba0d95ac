"""The multiple-choice knapsack: one option for each stage, under limits on their totals.

A stage is an array with a row for each option. Each column adds up over the stages, should be
small, and has a cap, which may be infinite. `optimum.best_design` gives the best choice with a
bound, `fronts.trace_front` a front, and `pricing.best_prices` a bound where options are not listed.
"""
