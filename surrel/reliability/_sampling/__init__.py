"""What the sampling methods are made of: schemes, chains, weights and intervals."""
