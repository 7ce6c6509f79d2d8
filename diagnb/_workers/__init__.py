"""Beyond the paper: calling a task on other processes. docs/parallel.md says what is promised.

- `pools.py` decides where each call is made, and where it is made again;
- `collect.py` hands calls to a user's pool or map, and `processes.py` to processes of our own;
- `parcel.py` brings the task to each worker once, and makes a call there;
- `shipping.py` pickles the task with the globals that it names, which `contents.py` reads;
- `watch.py` stops a worker when the work stops.

A browser has no processes, so all that needs them is imported only when it is used.
"""
