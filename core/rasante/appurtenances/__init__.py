"""Air valves, drains and the other devices placed along the pipe."""
