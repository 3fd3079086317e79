"""Weekly MRI block plans: drawn, checked, scored and shown."""

from pathlib import Path

EXAMPLE = Path(__file__).with_name("example.yaml")
