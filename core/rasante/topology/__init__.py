"""Drawn lines into a connected network, and the paths through it."""
