"""A build for a child process that is about to be killed. Importing this warms up all that the build needs."""

import zarr  # noqa: F401
from helpers import compute

import lifecube as lc
from lifecube.grids.planning import chunks

compute(lc.AR1(theta=0, sigma=0.1, phi=0), lc.LifeAnnuity(), lc.table("sult"), age=40, term=2)


def build_and_report(spec, path, compress, share, pipe):
    """Tell the parent once that share is done, and go on."""
    chunks.BLOCK_BYTES = 140_000
    if share == 0:
        pipe.send(0)
    lc.build(spec, path, compress=compress, progress=lambda done: done >= share and pipe.send(done))
