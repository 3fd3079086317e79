"""Bookings from a spreadsheet: CSV or xlsx, as people really save them."""
