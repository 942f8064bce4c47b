"""The commands of the engine, as Processing algorithms and as dialogs."""
