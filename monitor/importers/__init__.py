"""Other tools' dependencies as our rules."""
