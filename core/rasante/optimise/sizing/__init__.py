"""Least-cost diameters on plain arrays: proven on trees, searched for on loops."""
