"""What a floor's own days say of its lengths and its patients. See docs/learning.md."""
