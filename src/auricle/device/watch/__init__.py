"""The parent unit: follow devices by their page or through a broker, and sound an alarm for them."""
