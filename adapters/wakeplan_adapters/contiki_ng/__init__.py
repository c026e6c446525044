"""Contiki-NG meshes, read from logs and from the shell."""
