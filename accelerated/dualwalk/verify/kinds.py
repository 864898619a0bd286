"""The kinds of conformance vector. The command's `--help` reads this, so it imports nothing."""

# By kind, the fields that a port must answer with. Anything else that it gives is compared too.
REQUIRED = {
    "generator": ("outputs", "scaled"),
    "split": ("cuts", "assignments"),
    "chain": ("plans",),
    "passes": ("regions", "doors", "centres", "cuts", "steps"),
    "doors": ("visits", "doors", "steps", "cuts", "assignment"),
    "county-split": ("cuts", "assignments"),
    "merge-split": ("plans",),
    "smc": ("plans", "weights", "log_total"),
    "seam-merge-split": ("plans", "ties"),
    "smc-options": ("plans", "weights", "log_total"),
    "chain-rules": ("plans", "ties"),
    "smc-rules": ("plans", "weights", "log_total"),
    "chain-seats": ("plans", "ties"),
    "smc-seats": ("plans", "weights", "log_total"),
}
