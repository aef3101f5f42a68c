"""The registry of functions, the compiler, the register machine, and an evaluator in Python."""
