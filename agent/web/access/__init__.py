"""Access control and request limits. docs/security.md has the rules."""
