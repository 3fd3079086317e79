"""What a file of bookings means for a floor."""
