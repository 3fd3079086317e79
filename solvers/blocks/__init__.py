"""Weekly MRI block plans."""
