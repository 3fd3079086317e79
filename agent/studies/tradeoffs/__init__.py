"""Plans that trade one term against another, and how much tracer a day needs."""
