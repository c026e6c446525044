"""Contiki 3 meshes that run collect-view, read from the console of their sink."""
