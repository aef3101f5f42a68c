"""Graph generating dependencies: where one pattern occurs, another must."""
