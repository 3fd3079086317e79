"""The links to scanners and hospital systems, where they need the floor or the service."""
