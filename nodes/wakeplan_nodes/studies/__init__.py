"""Experiments that anyone can run again, with seeds, confidence intervals and plots."""
