"""The seeds of the property tests. CI runs a quick share of them.

For a long run: RELIOPT_CASES=5000 pytest -k random_mixes. RELIOPT_FIRST_CASE shifts the seeds.
"""

import os


def seeds(quick):
    first = int(os.environ.get("RELIOPT_FIRST_CASE", 0))
    return range(first, first + int(os.environ.get("RELIOPT_CASES", quick)))
