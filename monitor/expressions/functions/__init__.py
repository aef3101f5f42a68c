"""The registry of operators and functions: what each takes and gives, and its meaning in Python."""
