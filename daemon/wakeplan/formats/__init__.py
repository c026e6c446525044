"""Readers and writers of network and plan files."""
