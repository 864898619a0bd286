import pytest

from dualwalk.lowering import native

from .xla import checked_prepared


def compilers_with(*marks):
    """Return a fixture that runs a test twice. The run that XLA checks has these marks."""

    @pytest.fixture(params=["lowered", pytest.param("lowered and XLA", marks=marks)])
    def fixture(request, monkeypatch):
        if "XLA" in request.param:
            monkeypatch.setattr(native, "prepared", checked_prepared)

    return fixture


compilers = compilers_with(pytest.mark.slow)
compilers_in_soak = compilers_with(pytest.mark.slow, pytest.mark.soak)
