"""JSON to events. `objects` says what is valid; `scanner` reads the ordinary lines fast."""
