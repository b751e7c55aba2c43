"""Files as releases have stored them. Never edit these: add one for each new version."""

import json
from pathlib import Path

from crossdock.instances import read
from crossdock.schedules import check, read_result
from crossdock.schedules.files import to_document

FOLDER = Path(__file__).parent


def test_version_1_opens_whole():
    instance, result = read(FOLDER / "instance-1.json"), read_result(FOLDER / "result-1.json")
    assert (instance.name, instance.changeover_time, instance.supply.sum()) == ("depot", 20, 240)
    assert check(instance, result.schedule) == []
    stored = json.loads((FOLDER / "result-1.json").read_text("utf-8"))
    again = json.loads(json.dumps(to_document(result)))
    assert all(again[key] == value for key, value in stored.items() if key != "version")
