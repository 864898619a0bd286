"""Which plans may be drawn, and with what chances: `Problem`."""
