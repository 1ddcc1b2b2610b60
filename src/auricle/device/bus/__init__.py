"""Events out, typed status and requests, the mute, and supervised threads."""
