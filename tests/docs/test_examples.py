"""Every example in the README and the docs runs, and prints what they show.

The commands that take minutes run on short limits, in `.ci/run`.
"""

import contextlib
import json
import re
import shlex
import shutil
import socket
import subprocess
import sys
from itertools import pairwise

import pytest

from crossdock.instances import read

from support.manual import EXAMPLES, PAGES, ROOT, blocks

FILES = {p.read_text("utf-8"): p.name for p in EXAMPLES.glob("*.*") if p.suffix != ".xlsx"}
LONG = re.compile(r"#.*minute|^python benchmarks/", re.M)
CLUSTER = re.compile(r"^dask ", re.M)
# A table's header may be wrapped, and the others depend on which optimal schedule is found.
UNCHECKED = re.compile(r"Instance|Makespan|Last departure|Receiving|Shipping|Mixed")
EXPERIMENT = "--preset quick --seeds 2 --bound-time-limit 0.1 --set generations=2"
# By how a long command begins, the options that are put after its own, and so replace them.
SHORTER = {
    "race bench-20 --ga-speed": "--generations 1",
    "race": "--time-limit 0.05 --rival-time-limit 0.1 --ga-time-limit 0.1 --seeds 1",
    "bench --experiment baselines": f"{EXPERIMENT} --set iterations=50",
    "bench --experiment": EXPERIMENT,
    "bench --config": "--evaluations 200 --bound-time-limit 0.1",
    "bench": "--time-limit 0.05",
    "counterexample": "--time-limit 1",
    "solve": "--time-limit 2",
    "validate": "--time-limit 0.3 --repetitions 1",
}
# A script's first argument is its seconds. These get a few cases too, as large models build slowly.
SCRIPT_CASES = {
    "benchmarks/extended.py": ["bench-01", "bench-02"],
    "benchmarks/extended_ablation.py": ["HiGHS"],
    "benchmarks/ready_made.py": ["windows-03"],
    "benchmarks/variants.py": ["bench-02"],
}


def shell_blocks(pattern):
    return [
        pytest.param(text, id=f"{page.name}-{number}")
        for page in PAGES
        for number, (language, text, _) in enumerate(blocks(page))
        if language == "sh" and pattern.search(text)
    ]


def printed_by(line, cli):
    program, *arguments = shlex.split(line, comments=True)
    if program == "make":
        assert f"make {arguments[0]}" in (ROOT / ".ci/run").read_text("utf-8")
        return ""
    if program == "cc":
        if not shutil.which("cc"):
            pytest.skip("There is no C compiler")
        return subprocess.run(
            [program, *arguments], check=True, capture_output=True, text=True
        ).stderr
    if program == "python":
        if LONG.search(line) and arguments[1:]:
            few = SCRIPT_CASES.get(arguments[0], [])
            arguments[1:] = ["1" if few else "0.1", *arguments[2:], *few]
        command = [sys.executable, *arguments]
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
        assert done.returncode == 0, f"{line}\n{done.stderr}"
        assert re.search(r"\d", done.stdout), f"{line} printed no figure"
        return done.stdout
    assert program == "crossdock"
    if LONG.search(line):
        start = next(start for start in SHORTER if line.startswith(f"crossdock {start} "))
        arguments += SHORTER[start].split()
    output = cli(*arguments)
    assert output.status == int("# exits with 1" in line), f"{line}\n{output.out}\n{output.err}"
    return output.err + output.out


def holds_in_order(printed, shown):
    """Outputs are shown shortened, so a line may lack some words. A bound's source may vary."""
    rest = iter(printed.split())
    return all(word in rest for word in re.sub(r"\(\w+\)$", "", shown).split())


def check_output(line, shown, cli):
    # These end at their proof, for which a busy machine may need more than the default time.
    if re.match("crossdock (solve|bound|validate|counterexample)", line):
        command, mark, comment = line.partition("  #")
        line = f"{command} --time-limit 300{mark}{comment}"
    printed = printed_by(line, cli).splitlines()
    for wanted in shown.splitlines():
        assert UNCHECKED.match(wanted) or any(holds_in_order(one, wanted) for one in printed)


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, cli):
    names = {}
    for (language, text, _), after in pairwise([*blocks(page), None]):
        assert language in ("sh", "text", "python") or text in FILES
        if text in FILES:
            assert f"(examples/{FILES[text]})" in page.read_text("utf-8")
        elif language == "python":
            exec(text, names)
        elif language == "sh" and not (LONG.search(text) or CLUSTER.search(text)):
            *lines, last = text.splitlines()
            for line in lines:
                printed_by(line, cli)
            if after and (after.language, after.follows) == ("text", "sh"):
                check_output(last, after.text, cli)
            else:
                printed_by(last, cli)


@pytest.mark.thorough
@pytest.mark.parametrize("text", shell_blocks(LONG))
def test_long_examples_run_on_short_limits(text, cli):
    for line in text.splitlines():
        printed = printed_by(line, cli)
        assert re.search(r"\d", printed) or line.startswith("crossdock generate"), line
        assert not re.search(r"(?i)\b(nan|traceback|error)\b", printed), printed


@pytest.mark.thorough
@pytest.mark.parametrize("text", shell_blocks(CLUSTER))
def test_the_cluster_example_runs_on_this_machine(text, cli):
    from distributed import Client

    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = str(probe.getsockname()[1])
    text = text.replace("HOST", "127.0.0.1").replace("8786", port)
    scheduler, worker, command = text.splitlines()
    local = "--no-dashboard --dashboard-address 127.0.0.1:0"
    servers = (
        f"{scheduler} --port {port} {local}",
        f"{worker} --nworkers 2 --host 127.0.0.1 {local}",
    )
    with contextlib.ExitStack() as stack:
        for line in servers:
            process = stack.enter_context(subprocess.Popen([sys.executable, "-m", *line.split()]))
            stack.callback(process.terminate)
        with Client(f"127.0.0.1:{port}", timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        assert "runs, of which 0" in printed_by(f"{command} {EXPERIMENT}", cli)


def test_the_samples_of_formats_are_read(workdir, cli):
    page = blocks(ROOT / "docs/formats.md")
    samples = [text for language, text, follows in page if language == "text" and not follows]
    refusal = next(text for text in samples if text.startswith("Error"))
    assert cli("convert", "loads.csv", "loads.json").err == refusal
    *instances, result = (text for text in samples if text != refusal)
    depot, versions = json.loads((EXAMPLES / "depot.json").read_bytes()), []
    for text in instances:
        if text.startswith('"version"'):
            whole = depot | json.loads(f"{{{text}}}")
            if "moving_times" in whole:
                del whole["moving_time"]
            text, versions = json.dumps(whole), [*versions, whole["version"]]
        (workdir / "sample.txt").write_text(text)
        assert read("sample.txt").supply.sum() > 0
    assert versions == [2, 3]
    (workdir / "example.txt").write_text("direction,truck,A\ninbound,I1,20\noutbound,O1,20")
    (workdir / "result.json").write_text(result)
    assert cli("check", "example.txt", "result.json").status == 0
