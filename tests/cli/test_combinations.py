"""Files and flags that meet in ways which no single command shows."""

import json

import pytest

from crossdock.instances import generate

pytestmark = pytest.mark.slow


def test_a_result_in_other_time_units_is_plotted(cli):
    flags = ["--unit-minutes", 0.5]
    assert cli("solve", "depot.json", *flags, "--time-limit", 1, "-o", "r.json").status == 0
    assert cli("plot", "depot.json", "r.json", "r.png", *flags).status == 0


def test_another_family_is_not_given_the_bundled_name():
    assert generate("bench-03", family="addressed").name == "bench-03-seed-2021"


def test_a_foreign_file_may_have_any_value_under_objective(cli, workdir):
    schedule = cli("solve", "depot.json", "--json").json["schedule"]
    (workdir / "r.json").write_text(json.dumps({"objective": {"name": "T"}, "schedule": schedule}))
    assert cli("check", "depot.json", "r.json").status == 0


def test_a_certificate_verifies_no_claim_about_another_objective(cli):
    cli("solve", "small.json", "-o", "makespan.json")
    flags = ["--objective", "total-flow-time", "--certificate", "small-flow.json", "--json"]
    checked = cli("check", "small.json", "makespan.json", *flags).json
    assert checked["unverified_claims"] == {"lower_bound": 16}
