"""What the `graphwarden` package offers to Python programs. Import it from there."""
