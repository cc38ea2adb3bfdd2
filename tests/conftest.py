import os

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ[variable] = "1"

from hypothesis import settings  # noqa: E402
from threadpoolctl import threadpool_limits  # noqa: E402

# A plugin of pytest may have loaded NumPy before the variables were set.
threadpool_limits(1)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")
