"""Playing the rest of the day through sampled futures, by a rule that cannot see ahead."""
