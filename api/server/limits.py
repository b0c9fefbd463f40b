"""What one request may ask for. Each refusal names its limit, and docs/service.md lists them all."""

from lifecube.grids.spec.parsing import MAX_SPEC_BYTES

BODY_BYTES = MAX_SPEC_BYTES
SLICE_CELLS = 500_000
SLICE_LABEL_BYTES = 200_000_000
WORKBOOK_CELLS = 50_000
SOLVE_CELLS = 5_000_000
SOBOL_CELLS = 50_000_000
JOB_CELLS = 500_000_000
JOB_CORE_SECONDS = 3600
# Estimates can be out by a factor of 3, so a job that is running gets that much longer.
JOB_RUNNING_SECONDS = 3 * JOB_CORE_SECONDS
JOB_BYTES = 4_000_000_000
QUEUE_LENGTH = 8
CHECK_SECONDS = 60
CHECK_BYTES = 2_000_000_000
