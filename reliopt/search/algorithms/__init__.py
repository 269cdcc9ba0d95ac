"""The general solvers, which know no kind of problem. Each has a function `search(run)`."""
