"""Going on in a whole file after a restart."""

import json

import pytest

from monitor.sources.batch import Fields
from monitor.sources.files import open_file
from tests.sources.reading import Read


def write(path, days):
    rows = (f"{1704067200 + day},{'' if day % 10 == 0 else day}\n" for day in days)
    path.write_text("time,x\n" + "".join(rows))


def take(path, after=None, most=None):
    found = Read()
    with open_file(path, Fields()) as file:
        for number, batch in enumerate(file.batches(after), 1):
            found.add(batch)
            if number == most:
                break
        return found, json.loads(json.dumps(file.position))


@pytest.mark.parametrize("step", [1, -1])
def test_half_way(tmp_path, step):
    write(path := tmp_path / "a.csv", range(100_000)[::step])
    first, position = take(path, most=1)
    rest, position = take(path, position)
    assert 0 < len(first.values) < 90_000
    assert first.values + rest.values == [day for day in range(100_000) if day % 10]
    assert first.skipped["missing"] + rest.skipped["missing"] == 10_000
    assert take(path, position) == (Read(), position)


@pytest.mark.parametrize(
    ("old", "new"),
    [(range(15), range(18)), (range(14, -1, -1), range(17, -1, -1)), (range(15), range(5, 18))],
    ids=["appended", "prepended", "a newer download"],
)
def test_only_what_is_new_is_taken(tmp_path, old, new):
    write(path := tmp_path / "a.csv", old)
    _, position = take(path)
    write(path, new)
    found, position = take(path, position)
    assert (found.values, found.skipped) == ([15, 16, 17], {})
    assert take(path, position)[0].series == {}


def test_another_file_without_times_is_taken_whole(tmp_path, caplog):
    (path := tmp_path / "a.txt").write_text("1\n2\n")
    _, position = take(path)
    path.write_text("3\n4\n5\n")
    assert take(path, position)[0].values == [3, 4, 5]
    assert "has changed" in caplog.text


def test_progress_rises_to_the_end(tmp_path):
    write(path := tmp_path / "a.csv", range(100_000))
    shares = []
    with open_file(path, Fields(), shares.append) as file:
        given = [file.share for _ in file.batches()]
    for seen in (shares, given):
        assert (seen == sorted(seen), seen[0] < 0.7, seen[-1]) == (True, True, 1)
