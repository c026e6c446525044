"""What firmware must do. Run it with `pytest --pyargs wakeplan_nodes.hil.conformance --rig RIG`."""
