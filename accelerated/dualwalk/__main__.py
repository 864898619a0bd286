"""Running the command as `python -m dualwalk`."""

from .cli.main import run

run()
