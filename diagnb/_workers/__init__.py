"""Beyond the paper: calling a task on other processes. docs/parallel.md says what is promised.

- `pools.py` hands the calls to a user's pool, and `processes.py` to processes of our own;
- `parcel.py` brings the task to each worker once, and makes a call there;
- `shipping.py` pickles the task with the globals that it names, which `contents.py` reads.

A browser has no processes, so all that needs them is imported only when it is used.
"""
