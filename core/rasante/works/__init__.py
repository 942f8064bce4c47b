"""The trench and the other civil works."""
