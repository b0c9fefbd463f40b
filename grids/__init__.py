"""From a spec to a cube: labelled axes, blocks, threads and dask."""
