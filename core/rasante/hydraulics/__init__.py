"""Flows and heads: friction, the EPANET adapter, static pressure."""
