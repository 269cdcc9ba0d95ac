"""The solvers that suit only network design."""
