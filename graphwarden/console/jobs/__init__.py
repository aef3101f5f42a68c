"""Work that is too long for a page, and so runs in a process of its own, on the store."""
