"""What a command does: switch a relay, or run a program."""
