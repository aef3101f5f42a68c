"""When a change takes effect, if at all: positions, transactions and snapshots."""
