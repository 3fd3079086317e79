"""The lasting record of each day: its entries from the live state, and the day from its entries."""
