"""Our compact format on a serial line of its own."""
