"""The longitudinal profile."""
