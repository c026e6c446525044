"""Makes `python -m wakeplan` the same as `wakeplan`."""

from wakeplan.cli.main import main

if __name__ == "__main__":
    main()
