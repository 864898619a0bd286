import pytest

from dualwalk.lowering import native

from .xla import checked_call


@pytest.fixture(params=["lowered", pytest.param("lowered and XLA", marks=pytest.mark.slow)])
def compilers(request, monkeypatch):
    if "XLA" in request.param:
        monkeypatch.setattr(native, "call", checked_call)
