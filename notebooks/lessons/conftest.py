"""Under nbval, Lesson 7 starts five more Pythons. Spare each a slow import that it does not use.

jsonschema takes half their time to build rfc3987_syntax's grammar, and does without it if it must.
"""

import os
import tempfile
from pathlib import Path

STUBS = tempfile.TemporaryDirectory(prefix="diagnb-")
Path(STUBS.name, "rfc3987_syntax.py").write_text("raise ImportError", encoding="utf-8")
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), STUBS.name]))
