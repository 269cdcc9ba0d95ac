"""The compiled moves of a plan, which the local search and the genetic operators share."""
