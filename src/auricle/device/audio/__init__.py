"""Sound in: microphones, files and pipes, streamed down to 8 kHz mono."""
