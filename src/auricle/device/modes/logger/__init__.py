"""The field logger: choose and store clips, levels and detections. The survey reads what it writes."""
