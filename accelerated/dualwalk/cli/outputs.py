"""Refusing the outputs that cannot be written, before any work is done."""

from argparse import Namespace
from collections.abc import Sequence

from ..writers.disk import claim
from ..writers.plan_files import format_of
from ..writers.plots import claim_plot
from ..writers.records import companions


def claim_outputs(options: Namespace, suffixes: Sequence[str]) -> None:
    if options.out:
        format_of(options.out, suffixes)
        claim(companions(options.out), options.overwrite)
    if options.plot:
        claim_plot(options.plot, options.overwrite)
