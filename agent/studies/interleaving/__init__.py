"""An MRI protocol's timeline: checked, measured and drawn."""
