"""The tables of options and objectives, against everything that must follow them."""

import dataclasses
import inspect

import pytest

from crossdock.cli.options import Reading
from crossdock.instances import InputError, Instance, read, write
from crossdock.instances.instance import options_of
from crossdock.instances.objectives import OBJECTIVES, Objective
from crossdock.instances.options import TABLE, TRUCK_OPTIONS, Scope, names_in
from crossdock.instances.queries import fingerprint
from crossdock.rules.engines import properties_of
from crossdock.schedules import checker, read_result, write_result
from crossdock.solver import solve

NO_OPTIONS = {"supply", "demand", "name", "inbound_trucks", "outbound_trucks", "products", "clock"}


def test_every_field_of_an_instance_has_a_row():
    fields = {field.name for field in dataclasses.fields(Instance)}
    rows = names_in(Scope.SETTING, Scope.TERMINAL, Scope.SITE)
    assert fields - NO_OPTIONS == {*rows, "inbound_times", "outbound_times"}


def test_every_row_with_help_is_a_flag_and_an_argument_of_read():
    flagged = {name for name, option in TABLE.items() if option.help}
    assert flagged == {field.name for field in dataclasses.fields(Reading)} & set(TABLE)
    assert flagged <= set(inspect.signature(read).parameters)


@pytest.mark.parametrize("name", TRUCK_OPTIONS)
def test_every_option_of_a_truck_is_listed_and_changes_the_fingerprint(name):
    plain = read("bench-02", handover="truck", shipping_docks=3)
    value = [2] if name == "docks" else 7
    changed = plain.replace(outbound_times={plain.outbound_trucks[0]: {name: value}})
    assert options_of(changed) == ["handover", name]
    assert fingerprint(changed) != fingerprint(plain)
    assert TABLE[name].value_decides or properties_of(changed) > properties_of(plain)


@pytest.mark.parametrize("name", TRUCK_OPTIONS)
def test_every_option_of_a_truck_survives_json_a_table_and_a_result(name, tmp_path):
    settings = {"handover": "truck", "receiving_docks": 2, "shipping_docks": 3}
    plain = read("bench-02", **settings)
    value = [2] if name == "docks" else 7000
    changed = plain.replace(outbound_times={plain.outbound_trucks[0]: {name: value}})
    for file in ("a.json", "a.csv"):
        write(changed, tmp_path / file)
        assert read(tmp_path / file, **settings) == changed
    result = solve(changed, "search", time_limit=0)
    write_result(result, tmp_path / "result.json")
    assert read_result(tmp_path / "result.json").schedule == result.schedule


def test_the_checker_refuses_an_option_that_only_the_table_knows(monkeypatch):
    monkeypatch.setattr(checker, "_KNOWN_OPTIONS", checker._KNOWN_OPTIONS - {"arrival"})
    with pytest.raises(InputError, match="does not know the option arrival"):
        solve(read("windows-03"), "search", time_limit=0)


def test_only_the_makespan_needs_no_property():
    assert [name for name, row in OBJECTIVES.items() if not row.engine_properties] == ["makespan"]


def test_the_checker_refuses_an_objective_that_only_the_table_knows(monkeypatch):
    row = Objective(target=None, is_sum=True, engine_properties=("a sum objective",))
    monkeypatch.setitem(OBJECTIVES, "total-completion-time", row)
    choices = dataclasses.replace(TABLE["objective"], choices=tuple(OBJECTIVES))
    monkeypatch.setitem(TABLE, "objective", choices)
    with pytest.raises(InputError, match="does not know the objective total-completion-time"):
        solve(read("bench-01", objective="total-completion-time"), "search", time_limit=0)
