"""From a rule to the searches, joins, counts and window that keep it checked. No numba here."""
