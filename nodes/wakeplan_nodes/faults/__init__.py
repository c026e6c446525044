"""The closed loop under seeded faults, with a referee that checks the daemon's promises."""
