"""Another program as a heuristic. Whatever it does costs only its own row."""

import shlex
import sys

import psutil
import pytest

from crossdock.instances import InputError, Instance, write
from crossdock.validation import validate

pytestmark = pytest.mark.slow

PAIR = Instance([[2]], [[2]], name="pair")  # its optimum is 102
PYTHON = shlex.quote(sys.executable)
HEAD = """import json, os, subprocess, sys, time
def answer(start):
    print(json.dumps({"inbound": {"I1": 0}, "outbound": {"O1": start}}))
"""


def row_of(workdir, code, arguments="", **options):
    (workdir / "mine.py").write_text(HEAD + code)
    options = {"time_limit": 1.5, "repetitions": 1, "yu": False, "exact": False, **options}
    validation = validate([PAIR], methods=[], programs=[f"{PYTHON} mine.py {arguments}"], **options)
    return validation.rows[0], validation


def test_the_better_answer_stands_after_a_hang_and_no_process_is_left(workdir):
    code = """
        sleeper = [sys.executable, "-c", "import time; time.sleep(600)"]
        children = [subprocess.Popen(sleeper, start_new_session=alone).pid for alone in (0, 1)]
        daemon = f"Popen({sleeper}, start_new_session=True, stdout=DEVNULL)"
        starter = f"from subprocess import *; print({daemon}.pid)"
        orphan = int(subprocess.check_output([sys.executable, "-c", starter]))
        open("pids", "w").write(json.dumps([os.getpid(), *children, orphan])[1:-1])
        answer(120)
        answer(110)
        answer(130)
        time.sleep(600)
    """
    row, validation = row_of(workdir, code.replace("\n        ", "\n"), time_limit=3)
    assert (row.makespan, row.error, row.seconds) == (112, None, 3)
    (run,) = validation._runs["pair", row.method]
    assert [point.objective_value for point in run.history] == [122, 112]
    pids = list(map(int, (workdir / "pids").read_text().split(",")))
    alive = [pid for pid in pids if psutil.pid_exists(pid)]
    assert len(pids) == 4
    assert [pid for pid in alive if psutil.Process(pid).status() != psutil.STATUS_ZOMBIE] == []


@pytest.mark.parametrize(
    ("code", "message"),
    [
        (
            "answer(100); sys.exit('out of memory')",
            "with status 1. Its output ends: .*out of memory",
        ),
        ("answer(100); os.abort()", "by signal 6"),
        ("print('thinking'); time.sleep(600)", "no answer within the limit of 1.5 s.*thinking"),
        ("", "no answer. It printed nothing"),
        ("answer(100); answer(99)", "O1 needs 1 of P1 by 100.*Its output ends"),
        ("answer(100); print('{\"step\": 3}')", "answer 2 cannot be read"),
        ("print(json.dumps({'inbound': ['I9'], 'outbound': ['O1']}))", "I9"),
        ("while True: print('x' * 999)", "no answer within"),
        ("for start in range(100, 10**9): answer(start)", "over 20,000 answers"),
    ],
)
def test_a_failure_gives_its_reason_and_the_end_of_the_output(workdir, code, message):
    row, _ = row_of(workdir, code, time_limit=30 if "20,000" in message else 1.5)
    assert row.makespan is None
    assert len(row.error) < 800
    with pytest.raises(ValueError, match=message):
        raise ValueError(row.error)


@pytest.mark.parametrize(
    ("code", "makespan"),
    [
        ("sys.stdout.write(json.dumps({'inbound': ['I1'], 'outbound': [0][:0] + ['O1']}))", 102),
        ("print('{1, 2}'); print(json.dumps({'inbound': [0], 'outbound': [0]}))", 102),
        ("while True: answer(105); sys.stderr.write('busy' * 99)", 107),
        ("answer(105); time.sleep(2.5); answer(100)", 107),
        ("subprocess.Popen([sys.executable, '-c', 'while True: pass']); answer(101)", 103),
    ],
)
def test_logs_repeats_late_answers_and_children_do_no_harm(workdir, code, makespan):
    row, _ = row_of(workdir, code)
    assert (row.makespan, row.error) == (makespan, None)


def test_placeholders_are_filled_in_without_a_shell(workdir):
    code = "open('seen', 'a').write(json.dumps([open(sys.argv[1]).read(), *sys.argv[2:]]) + '\\n')"
    arguments = "{instance} --seed={seed} {seconds} {moving_time} '$HOME; {{x}}'"
    row_of(workdir, f"{code}\nanswer(100)", arguments, repetitions=2, program_format="csv")
    first, second = map(eval, (workdir / "seen").read_text().splitlines())
    assert first[0].startswith("direction")
    assert first[1] != second[1]
    assert first[2:] == second[2:] == ["1.5", "100", "$HOME; {x}"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("./absent {instance}", "no program './absent'"),
        ("./depot.json", "Make it executable"),
        (f"{PYTHON} {{instnace}}", "{instnace} stands for nothing"),
        ("'open", "no command line"),
        (" ", "empty"),
    ],
)
def test_a_bad_command_is_refused_before_any_work(workdir, command, message):
    with pytest.raises(InputError, match=message):
        validate([PAIR], programs=[command])


def test_the_store_notices_a_change_in_the_script_or_beside_it(cli, workdir):
    write(PAIR, "pair.json")
    (workdir / "mine.py").write_text(f"{HEAD}import helper\nanswer(helper.START)")

    def bench():
        found = cli("bench", "pair.json", "--program", f"{PYTHON} -B mine.py", "--json").json
        return found["rows"][0]["makespan"], found["reused"]

    (workdir / "helper.py").write_text("START = 101")
    assert [bench(), bench()] == [(103, 0), (103, 1)]
    (workdir / "helper.py").write_text("START = 105")
    assert bench() == (107, 0)
    (workdir / "mine.py").write_text(f"{HEAD}answer(110)")
    assert bench() == (112, 0)


def test_a_plan_runs_its_program_in_its_own_folder(cli, workdir):
    (workdir / "study").mkdir()
    write(PAIR, "study/pair.json")
    (workdir / "study/mine.py").write_text(f"{HEAD}answer(101)")
    (workdir / "study/plan.toml").write_text(
        f'instances = ["pair.json"]\n[[variants]]\nprogram = "{PYTHON} mine.py {{instance}}"\n'
    )
    assert cli("bench", "--config", "study/plan.toml", "--json").json["rows"][0]["makespan"] == 103
