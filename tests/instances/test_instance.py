import dataclasses
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crossdock.instances import InputError, Instance, bundled_names, generate, read


def test_arrays_and_dictionaries_give_the_same_instance():
    by_name = Instance({"I1": {"P10": 1, "P2": 2.0}}, {"O1": {"P2": 2}, "O2": {"P10": 1, "X": 0}})
    assert by_name.products == ("P2", "P10")
    assert by_name == Instance([[1, 2]], np.array([[0, 2.0], [1, 0]]), products=["P10", "P2"])
    assert by_name != by_name.replace(moving_time=1)


@pytest.mark.parametrize("copy", [lambda x: x, lambda x: pickle.loads(pickle.dumps(x))])
def test_an_instance_cannot_be_changed(copy):
    supply = np.array([[3]])
    instance = copy(Instance(supply, supply))
    supply[0, 0] = 4
    assert instance.supply[0, 0] == 3
    with pytest.raises(ValueError, match="WRITEABLE"):
        instance.supply.setflags(write=True)
    with pytest.raises(dataclasses.FrozenInstanceError):
        instance.moving_time = 3


@pytest.mark.parametrize(
    ("supply", "demand", "options", "cause"),
    [
        ([[212]], [[210]], {}, "Product P1: 212 units arrive but 210 are ordered"),
        ([[-1, 2]], [[-1, 2]], {}, "truck I1, product P1: the quantity must not be negative"),
        ([[1.5]], [[1.5]], {}, "must be a whole number, not 1.5"),
        ([[np.nan]], [[1]], {}, "must be a whole number, not nan"),
        ([["1"]], [[1]], {}, "must be a whole number, not '1'"),
        ({"a": {"x": True}}, {"b": {"x": 1}}, {}, "must be a whole number, not True"),
        ([[1], [0]], [[1]], {}, "Inbound truck I2 is empty"),
        ({}, {}, {}, "number of trucks must be at least 1"),
        ([[1], [1, 2]], [[1]], {}, "differ in length"),
        ([[1, 1]], [[2]], {}, "2 product columns"),
        ([[10**30]], [[10**30]], {}, "above the limit"),
        ([[1]], [[1]], {"shipping_docks": 0}, "shipping_docks must be at least 1"),
        ([[1]], [[1]], {"moving_time": -1}, "moving_time must not be negative"),
        ([[1]] * 30, [[30]], {"changeover_time": 10**8}, "every truck in turn"),
        ([[1], [1]], [[2]], {"inbound_trucks": ["a", "a"]}, "used twice"),
        ([[1]], [[1]], {"products": ["\x1b[31m"]}, "control character"),
    ],
)
def test_bad_data_is_refused_with_its_cause(supply, demand, options, cause):
    with pytest.raises(InputError, match=cause):
        Instance(supply, demand, **options)


def test_the_generator_reproduces_every_bundled_instance():
    assert len(bundled_names()) == 35
    for name in bundled_names():
        assert (generate(name), generate(name).name) == (read(name), name)
    assert generate("bench-01", seed=1) != read("bench-01")


@pytest.mark.slow
@settings(max_examples=40)
@given(st.sampled_from(["pooled", "addressed"]), *[st.integers(1, 12)] * 3, st.integers(1, 900))
def test_the_generator_fills_any_shape_or_says_why_not(family, inbound, outbound, products, units):
    products = outbound if family == "addressed" else products
    try:
        instance = generate(
            family=family, inbound=inbound, outbound=outbound, products=products, units=units
        )
    except InputError as error:
        assert any(cause in str(error) for cause in ("too few", "No draw", "cannot serve"))
    else:
        assert instance.supply.shape == (inbound, products)
        assert (len(instance.demand), instance.demand.sum()) == (outbound, units)
