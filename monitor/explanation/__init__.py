"""Why a binding is broken."""
