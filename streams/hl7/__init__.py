"""HL7 v2: its wire format, and what its messages mean as events."""
