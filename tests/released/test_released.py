"""What releases have stored and offered. Never edit these files: add one for each new release."""

import json
import shutil
from pathlib import Path

import pytest

from crossdock.bounds import read_certificate
from crossdock.instances import read, write
from crossdock.schedules import check, read_result
from crossdock.schedules.document import to_document

from support import surface

FOLDER = Path(__file__).parent
# The released names that are gone or changed on purpose, and how the changelog calls each.
BROKEN = {
    "schedules.Progress": "`Progress.makespan`",
    "schedules.Progress.makespan": "`Progress.makespan`",
    "schedules.Result.repetition_makespans": "`Result.repetition_makespans`",
}


@pytest.mark.parametrize("version", [1, 2, 3])
def test_each_version_opens_whole(version, tmp_path):
    source, solved = (FOLDER / f"{kind}-{version}.json" for kind in ("instance", "result"))
    instance, result = read(source), read_result(solved)
    write(instance, tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_bytes()) == json.loads(source.read_bytes())
    assert check(instance, result.schedule) == []
    stored = json.loads(solved.read_bytes())
    again = json.loads(json.dumps(to_document(result)))
    assert all(again[key] == value for key, value in stored.items() if key != "version")


def test_a_certificate_still_proves_its_bound():
    assert (
        read_certificate(read(FOLDER / "instance-3.json"), FOLDER / "certificate-1.json").bound == 1
    )


def test_the_changelog_gives_a_step_for_each_broken_name():
    changelog = (FOLDER.parents[1] / "CHANGELOG.md").read_text("utf-8")
    assert [name for name in BROKEN.values() if name not in changelog] == []


def made_optional(fact):
    """An argument keeps its position."""
    if fact == "required":
        return ""
    return fact.replace(" required", " None") if isinstance(fact, str) else fact


@pytest.mark.parametrize("path", sorted(FOLDER.glob("surface-*")), ids=lambda path: path.stem)
def test_every_released_name_argument_flag_and_seeded_result_stands(path):
    released = json.loads(path.read_text("utf-8"))
    today = surface.names() | surface.flags() | {"seeded runs": surface.seeded_runs()}
    for name, facts in released.items():
        if name in BROKEN:
            continue
        for key, fact in facts.items():  # what was required may have become optional
            if f"{name}.{key}" not in BROKEN:
                assert today[name][key] in (fact, made_optional(fact)), (name, key)
        assert not [new for new in today[name].keys() - facts if "required" in today[name][new]]


@pytest.mark.slow
def test_an_earlier_store_opens_and_keeps_its_runs_but_lends_none(cli, workdir):
    store = workdir / "crossdock.runs"
    shutil.copytree(FOLDER / "store-84d9360", store)
    before = {path: path.read_bytes() for path in store.iterdir()}
    settings = ["--set", "iterations=100", "--set", "repetitions=1", "--bound-time-limit", 0]
    output = cli("bench", "bench-01", "--method", "ns", *settings, "--json")
    assert (output.status, output.json["reused"]) == (0, 0)
    assert "2 other runs there are kept" in output.err
    assert {path: path.read_bytes() for path in before} == before
    assert all(check(read("bench-01"), read_result(path).schedule) == [] for path in before)
