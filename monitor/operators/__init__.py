"""The operators of a plan. Each takes signed, timed rows and gives such rows."""
