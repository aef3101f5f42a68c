"""How values get spoilt. The miner tells errors from exceptions by it, and repair undoes them."""
