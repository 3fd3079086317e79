"""The service over HTTP: its routes, who may call them, the floor board, and their specs."""
