"""The parts of event-time ordering that know no format: sources, the watermark and the reorder buffer."""
