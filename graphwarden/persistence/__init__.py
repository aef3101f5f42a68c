"""The engine joined to a store: each step feeds the one, then makes one atomic write to the other."""
