"""Rules on the values of one node or edge, learnt from data that has errors in it."""
