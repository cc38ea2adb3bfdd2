"""`python -m groundhum`."""

from groundhum.cli.main import main

if __name__ == "__main__":
    main()
