"""The topic table, its messages, and the sockets that carry them."""
