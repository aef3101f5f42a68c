"""The engine: a runner for each rule, its scheduler, its checkpoints and its violations."""
