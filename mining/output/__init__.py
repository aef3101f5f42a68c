"""From what a miner found to rules with names and sentences, best first."""
