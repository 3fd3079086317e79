"""What each case teaches the floor."""
