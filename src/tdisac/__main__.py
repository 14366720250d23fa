"""`python -m tdisac`."""

from tdisac.commands.main import main

main()
