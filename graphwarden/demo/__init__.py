"""The real daemon on a day in a generated shop, with a few errors planted in it."""
