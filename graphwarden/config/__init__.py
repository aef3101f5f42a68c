"""The files in which users set Graphwarden up: the config, and waivers."""
