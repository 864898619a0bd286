import pytest

from dualwalk.lowering import native

from .xla import checked_prepared


@pytest.fixture(params=["lowered", pytest.param("lowered and XLA", marks=pytest.mark.slow)])
def compilers(request, monkeypatch):
    if "XLA" in request.param:
        monkeypatch.setattr(native, "prepared", checked_prepared)
