"""Builds a table of `Sites` inside a kernel, one site and one exit at a time."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from .arrays import int32, put
from .records import Sites


def empty_sites(capacity: int, slots: int) -> Sites:
    """Allocate a table with room for `capacity` sites and `slots` exits."""
    narrow = jnp.uint16 if slots <= 2**16 else jnp.uint32
    by_site, name = jnp.zeros(capacity, narrow), jnp.arange(capacity, dtype=jnp.int32)
    return Sites(
        int32(0),
        int32(0),
        name,
        by_site,
        by_site,
        jnp.zeros(slots, narrow),
        jnp.zeros(slots, jnp.int32),
    )


class Listing(NamedTuple):
    """A table of sites that is being built, one site after another.

    Attributes:
        sites: The sites so far. The root is the first of those with the greatest score.
        slot: Where the next exit goes.
        best_score: The greatest score so far.
    """

    sites: Sites
    slot: Array
    best_score: Array


def begin_listing(old: Sites) -> Listing:
    return Listing(old._replace(size=int32(0)), int32(1), int32(-1))


def list_exit(listing: Listing, target: Array, dart: Array) -> Listing:
    """Add an exit to the site that is being listed, unless it leads back to that site.

    Such a dart is written too, and then written over.
    """
    sites = listing.sites._replace(
        target=put(listing.sites.target, listing.slot, target),
        dart=put(listing.sites.dart, listing.slot, dart),
    )
    return listing._replace(sites=sites, slot=listing.slot + (target != sites.size))


def end_site(listing: Listing, first: Array, score: Array) -> Listing:
    """Finish the site whose exits begin at the slot `first`. Its `score` competes for the root."""
    sites, degree = listing.sites, listing.slot - first
    sites = sites._replace(
        size=sites.size + 1,
        root=jnp.where(score > listing.best_score, sites.size, sites.root),
        first=put(sites.first, sites.size, first),
        degree=put(sites.degree, sites.size, degree),
    )
    return Listing(sites, listing.slot, jnp.maximum(listing.best_score, score))
