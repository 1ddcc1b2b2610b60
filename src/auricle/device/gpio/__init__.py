"""LEDs, buttons and relays, on real pins or on gpiozero's mock ones."""
