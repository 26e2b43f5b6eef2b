"""`python -m twingym` is the `twingym` command."""

from twingym.experiments._cli import main

if __name__ == "__main__":
    main()
