"""The contract between objectives and solvers. Nothing here knows a domain or a file."""
