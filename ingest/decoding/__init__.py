"""JSON to events. `objects` says what is valid; `scanning` reads the ordinary lines fast."""
