"""From live state to a checked plan."""
