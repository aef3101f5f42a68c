"""`python -m graphwarden`."""

from graphwarden.cli import main

if __name__ == "__main__":
    main()
