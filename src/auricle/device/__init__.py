"""The world: microphone, pins, queue, sinks, web page, settings and command line."""
