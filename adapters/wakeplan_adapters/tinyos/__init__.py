"""TinyOS motes, through a serial line or a serial forwarder."""
