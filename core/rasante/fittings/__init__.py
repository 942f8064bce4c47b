"""Bends, thrust and what holds it."""
