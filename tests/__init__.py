"""A package, so that no stray `tests` in site-packages hides it: ioh 0.3.22 installs one."""
