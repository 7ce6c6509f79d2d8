"""The results of the notebooks' long experiments, which ship in the folder `recorded`."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from diagnb._output.files import write_whole


def recorded(
    name: str, experiment: Callable[[], dict[str, Any]], full: bool, out: str | Path | None
) -> Any:
    """What a notebook's `experiment()` returns, as JSON gives it back: from the record, or anew.

    With `full` the experiment runs, and is written as `name`.json into `out`, unless that is None.
    """
    file = Path(__file__).with_name("recorded") / f"{name}.json"
    if not full:
        return json.loads(file.read_bytes())
    parts = (json.dumps({key: part})[1:-1] for key, part in experiment().items())
    text = "{\n" + ",\n".join(parts) + "\n}\n"
    same = file.exists() and json.loads(file.read_bytes()) == json.loads(text)
    print(f"This run {'agrees with' if same else 'differs from'} the record, {file.name}.")
    if out is not None:
        write_whole(Path(str(out), file.name), text)
    return json.loads(text)
