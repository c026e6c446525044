"""Networks, plans, and the formulas that say what a plan costs and promises."""
