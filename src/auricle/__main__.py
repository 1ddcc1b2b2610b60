"""`python -m auricle` is the `auricle` command."""

from auricle.device.cli.main import main

if __name__ == "__main__":
    main()
