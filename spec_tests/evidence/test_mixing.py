"""R-hat, effective sample sizes and standard errors are those of arviz-stats."""

import numpy as np
import pytest
from scipy.signal import lfilter

from dualwalk.analysis import mixing


@pytest.mark.parametrize("length", [8, 9, 13, 100, 1001])
def test_diagnostics_are_those_of_arviz(length):
    arviz = pytest.importorskip("arviz_stats.base").array_stats
    random = np.random.default_rng(length)
    for correlation in (-0.9, 0, 0.5, 0.95, 1):
        for chains in (2, 5):
            table = lfilter([1], [1, -correlation], random.normal(size=(chains, length)))
            apart = table + np.arange(chains)[:, None]
            for form in (table, apart, table.round(), 1.0 * (table > table.mean())):
                with np.errstate(all="ignore"):
                    expected = (
                        arviz.rhat(form),
                        arviz.ess(form, method="bulk"),
                        arviz.mcse(form, method="mean"),
                    )
                found = mixing.r_hat(form), mixing.bulk_ess(form), mixing.standard_error(form)
                assert found == pytest.approx(np.ravel(expected), rel=1e-9)


def test_an_only_chain_is_compared_with_itself():
    drifting = np.random.default_rng(0).normal(size=(1, 400)) + np.arange(400) / 100
    assert mixing.r_hat(drifting) == mixing.r_hat(drifting.reshape(2, 200)) > 1.05
