"""`python -m rtattn` is the `rtattn` command."""

from rtattn.cli import main

main()
