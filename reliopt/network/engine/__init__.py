"""Network reliability on arrays. Nothing here knows names, files or solvers."""
