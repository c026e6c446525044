"""What a mote does, with no I/O. It knows only what its radio has told it."""
