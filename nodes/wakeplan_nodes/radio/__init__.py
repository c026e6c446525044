"""An event-driven radio under the motes. It counts what happens and predicts nothing."""
