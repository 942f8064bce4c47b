"""The engine: its environment, its set-up and the process that runs it."""
