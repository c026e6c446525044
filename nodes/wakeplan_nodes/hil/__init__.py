"""Hardware in the loop: a pytest plugin in whose simulated mesh chosen nodes are real."""
