"""`python -m lbmbc`."""

from lbmbc.cli import main

main(prog_name="lbmbc")
