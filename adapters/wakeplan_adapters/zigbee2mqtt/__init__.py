"""Reports from a Zigbee mesh, by way of Zigbee2MQTT and its broker."""
