"""Simulated motes: their logic, their radio, and the fleet that puts them on the bus."""
