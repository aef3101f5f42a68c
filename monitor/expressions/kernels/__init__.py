"""Native code for the registry's functions. A function needs none: its entry's host code is its meaning.

A kernel takes the machine and two words, and gives a word, or `ASK_HOST` for the cases that it leaves out.
One operand comes as both words. Three or more come on the machine's stack, as its mark and their count.
"""
