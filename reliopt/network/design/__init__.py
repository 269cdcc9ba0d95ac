"""The `network` kind: which links to build, and the solvers that suit only that."""
