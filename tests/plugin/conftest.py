collect_ignore = ["steps", "desk.py", "inside.py", "desktop.py", "installs.py"]
