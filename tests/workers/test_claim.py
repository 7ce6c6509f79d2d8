"""Two runs of notebooks into one folder."""

import pytest

from diagnb._cli import batch


def test_the_second_is_refused_until_the_first_has_ended(tmp_path, monkeypatch):
    def second_run(source, parameters, out, stop):
        with pytest.raises(OSError, match="Another run is writing"):
            batch.run_notebooks({}, out / "notebooks" / "..", 1)
        return "the first goes on"

    monkeypatch.setattr(batch, "_run_one", second_run)
    assert batch.run_notebooks({tmp_path: {}}, tmp_path, 1) == {tmp_path: "the first goes on"}
    assert batch.run_notebooks({}, tmp_path, 1) == {}
    assert [path.name for path in tmp_path.iterdir()] == ["notebooks"]
