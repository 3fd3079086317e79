"""Reports on recorded days: their figures, and the page, CSV and text that show them."""
