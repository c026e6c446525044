"""Boards that run the C agent, as motes of the simulated mesh."""
