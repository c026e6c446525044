"""Recording the bus, and using a recording again: with a daemon, or in virtual time."""
