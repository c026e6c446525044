"""The gateway's logic: (time, event) in, actions out, and no I/O."""
