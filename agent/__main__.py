"""`python -m agent` is `slotwise`."""

from agent.cli.main import main

main()
