"""What a graph holds, as `describe` and the console show it: labels, properties and connections."""
