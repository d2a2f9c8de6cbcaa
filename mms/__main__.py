"""`python -m mms`."""

from mms.cli import main

main(prog_name="mms")
