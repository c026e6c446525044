"""Bridges between real motes and the bus."""
