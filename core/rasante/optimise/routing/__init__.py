"""The least-cost line over a terrain."""
