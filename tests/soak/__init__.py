"""Long runs. Each module has a `main()` that prints its figures, and fails if a promise broke."""
