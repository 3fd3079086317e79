"""Who may ask what of the service, from where, and how much. docs/security.md has the rules."""
