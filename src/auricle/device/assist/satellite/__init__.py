"""Be a voice satellite of Home Assistant, in the protocol of ESPHome's devices."""
