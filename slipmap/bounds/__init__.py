"""Finite-element limit analysis: proven lower and upper bounds on the factor of safety."""
