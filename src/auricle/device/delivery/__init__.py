"""Carrying events from the queue to phones, webhooks and MQTT."""
