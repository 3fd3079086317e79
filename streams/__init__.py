"""How events come in and plans go out."""
