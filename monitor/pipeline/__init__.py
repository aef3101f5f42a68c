"""One rule at work: its matchers feed its stages, window and ledger, one time after another."""
