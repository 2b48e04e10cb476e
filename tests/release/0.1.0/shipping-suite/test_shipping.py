"""Tests for shipping.

They record what the code does today, which is not always what it should do.
Read the expected values once; from then on, a failure means that behaviour changed.
"""

import pytest

# isort: split
from shipping import Basket, dispatch_day, parse_weight, postage


def test_postage_with_express():
    assert postage(2, zone="world", express=True) == pytest.approx(36.0)


def test_postage_raises_value_error():
    with pytest.raises(ValueError, match=r"a parcel weighs between 1 g and 31\.5 kg"):
        postage(31501)

    with pytest.raises(ValueError, match=r"a parcel weighs between 1 g and 31\.5 kg"):
        postage(0)


def test_postage_raises_value_error_when_zone_is_not_in_zones():
    with pytest.raises(ValueError, match="unknown zone: name"):
        postage(31500, zone="name")

    with pytest.raises(ValueError, match="unknown zone: three"):
        postage(1, zone="three")


def test_parse_weight_when_unit_is_g():
    assert parse_weight("250 g") == 250


def test_parse_weight_when_unit_is_kg():
    assert parse_weight("1.5 kg") == 1500


def test_parse_weight_returns_none_after_value_error():
    assert parse_weight("dog") is None


def test_parse_weight_returns_none_when_unit_is_not_g():
    assert parse_weight("250") is None


def test_dispatch_day_returns_friday_when_turn_is_2():
    assert dispatch_day("world") == "Friday"


def test_dispatch_day_returns_monday_when_turn_is_0():
    assert dispatch_day("cat") == "Monday"


def test_dispatch_day_returns_wednesday_when_turn_is_1():
    assert dispatch_day("home") == "Wednesday"


def test_basket_total_returns_a_float():
    assert Basket().total() == pytest.approx(0.0)


def test_basket_total_when_grams_is_above_2000():
    basket = Basket()
    basket.add(10000)
    basket.add(2)
    basket.add(10001)
    assert basket.total() == pytest.approx(28.75)
    assert basket.parcels == [10000, 2, 10001]


# testgen stamp: model 00257bf4b5182a38, content 56436318b4bc5c77
