import json

import pytest

from monitor.errors import MissingExtraError


@pytest.mark.parametrize(
    ("origin", "requirement"),
    [
        ({"url": "file:///b.whl", "archive_info": {}}, "borewatch[demo] @ file:///b.whl"),
        (
            {"url": "file:///b", "vcs_info": {"vcs": "git", "commit_id": "abc"}},
            "borewatch[demo] @ git+file:///b@abc",
        ),
        ({"url": "file:///b", "dir_info": {"editable": True}}, ".[demo]"),
        ({}, ".[demo]"),
    ],
)
def test_a_missing_extra_is_installed_from_where_borewatch_came(
    origin, requirement, tmp_path, monkeypatch
):
    (folder := tmp_path / "borewatch-1.0.dist-info").mkdir()
    (folder / "direct_url.json").write_text(json.dumps(origin))
    monkeypatch.syspath_prepend(tmp_path)
    assert str(MissingExtraError("demo", "It")).endswith(f'pip install "{requirement}"')
