"""wakeplan's own format, small enough for a mote. docs/compact.md gives the bytes."""
