import os

# The arrays here are tiny. Threads of the linear algebra library would only fight over the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
