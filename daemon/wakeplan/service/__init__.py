"""The process around the controller: loop, planner worker, store, metrics and HTTP."""
