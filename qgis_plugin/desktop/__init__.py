"""The toolbar, the menu and the panel, and what their buttons do."""
