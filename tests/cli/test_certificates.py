"""Certificates from the command line, and an article's supplement."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from crossdock.bounds.certificates.certifier import Certifier
from crossdock.instances import bundled_names, public, read, write
from crossdock.validation.deviations.known import known_certificate, table

pytestmark = pytest.mark.slow


def test_one_command_confirms_an_optimum(cli):
    solved = cli("solve", "bench-02", "-o", "best.json", "--certificate", "proof", "--json").json
    assert solved["certified_bound"] == solved["makespan"] == 746
    checked = cli("check", "bench-02", "best.json", "--certificate", "proof")
    assert (checked.status, checked.err) == (0, "") and "the schedule is optimal" in checked.out
    assert (
        cli("check", "bench-02", "--certificate", "proof", "--json").json["certified_bound"] == 746
    )
    cli("solve", "bench-02", "--method", "ns", "--iterations", 1, "-o", "poor.json")
    poor = cli("check", "bench-02", "poor.json", "--certificate", "proof", "--json")
    assert (poor.status, poor.json["optimal"]) == (0, False)
    other = cli("check", "bench-01", "--certificate", "proof", "--json")
    assert (other.status, other.json["certified_bound"]) == (1, None)
    assert "another instance" in other.err


def test_a_certificate_raises_a_result_s_bound(cli):
    ours = cli(
        "solve", "bench-02", "--method", "hga", "--generations", 1, "--certificate", "p", "--json"
    )
    assert ours.json["lower_bound"] == ours.json["certified_bound"] == 746


@pytest.mark.parametrize("command", ["solve", "bound"])
def test_infeasibility_is_certified(cli, depot, command):
    write(
        depot.replace(inbound_times={t: {"deadline": 100} for t in depot.inbound_trucks}), "x.json"
    )
    ended = cli(command, "x.json", "--certificate", "proof.json", "--json")
    assert (ended.status, ended.json["certified_bound"]) == (1, "infeasible")
    assert "is infeasible" in cli("check", "x.json", "--certificate", "proof.json").out


def test_ctrl_c_writes_the_best_so_far(cli, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Certifier, "_by_packing", interrupt)
    ended = cli("bound", "bench-02", "--certificate", "proof.json", "--json")
    assert (ended.status, ended.json["lower_bound"]) == (130, 746)
    checked = cli("check", "bench-02", "--certificate", "proof.json", "--json")
    assert 600 < checked.json["certified_bound"] == ended.json["certified_bound"] < 746


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("check depot.json", "nothing to check"),
        ("check depot.json --certificate none.json", "no such file"),
        ("bound depot.json --certificate depot.json", "also reads or writes"),
        ("bound depot.json --certificate none/proof.json", "no folder"),
        ("solve depot.json --certificate p --extend few_links.py", "knows no extension"),
        ("check depot.json --certificate p --extend few_links.py", "knows no extension"),
        ("validate depot.json --certificates p --extend few_links.py", "knows no extension"),
        ("validate depot.json --certificates .", "holds other files"),
        ("validate depot.json --certificates depot.json", "Cannot write"),
    ],
)
def test_what_is_refused(cli, line, cause):
    ended = cli(*line.split())
    assert ended.status == 2 and cause in " ".join(ended.err.split())


def test_a_supplement_checks_itself(cli, depot):
    write(depot.replace(name="../a `b`; c"), "odd.json")
    line = "validate odd.json bench-02 --method ns --repetitions 1 --no-yu --no-exact"
    assert "Certified" in cli(*line.split()).out
    for _ in range(2):
        found = cli(*line.split(), "--certificates", "out/proofs", "--json").json
    assert [row["certified_bound"] for row in found["rows"]] == [
        r["optimum"] for r in found["rows"]
    ]
    commands = re.findall(r"^python (.*)", Path("out/proofs/README.md").read_text(), re.M)
    assert len(commands) == 2
    for command in commands:
        words = [sys.executable, "-I", "-S", *shlex.split(command)]
        assert b"optimal" in subprocess.check_output(words, cwd="out/proofs")
    assert json.loads(Path("out/proofs/results/bench-02-ns.json").read_text())["method"] == "ns"


@pytest.mark.thorough
def test_the_referee_accepts_what_the_bundled_table_calls_certified():
    assert table().keys() == {*bundled_names(), *public.SAMPLE}
    for name, entry in table().items():
        assert (
            known_certificate(read(name)).bound == entry["certified_bound"] <= entry["lower_bound"]
        )
