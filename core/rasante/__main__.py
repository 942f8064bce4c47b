"""``python -m rasante``."""

from rasante.cli import main

if __name__ == "__main__":
    main()
