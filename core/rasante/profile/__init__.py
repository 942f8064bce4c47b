"""The ground along each pipe, and the grade line laid under it."""
