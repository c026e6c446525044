"""What the adapters for Contiki 3 and Contiki-NG share: consoles, and what boards draw."""
