"""The always-on service: a source, the engine and the store, with HTTP beside them."""
