"""Settings for both suites: seeded examples, and one shared store of compiled kernels."""

import os

from hypothesis import HealthCheck, settings

COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("seeded", derandomize=True, max_examples=100, **COMMON)
settings.register_profile("thorough", derandomize=True, max_examples=2000, **COMMON)
settings.load_profile("seeded")


def pytest_configure(config):
    if hasattr(config, "cache"):
        os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(config.cache.mkdir("kernels")))
        # dualwalk keeps its own kernels there. JAX could read one of its entries half-written.
        os.environ.setdefault("JAX_ENABLE_COMPILATION_CACHE", "false")
