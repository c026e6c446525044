"""The commands that run simulated motes."""
