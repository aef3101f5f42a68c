"""The files in which users set Graphwarden up: the config, waivers and mappings."""
