"""A masked file holds nothing of its secret, and its own parser still reads it."""

import configparser
import json
import tomllib

import pytest
import yaml

from testgen.program.python.runtime.masking import masked


def ini(text):
    parser = configparser.ConfigParser()
    parser.read_string(text)
    return dict(parser["mail"])


def lines(text):
    return [line.partition("=")[0] for line in text.splitlines() if line.startswith("PORT")]


FILES = {
    "open quote": (lines, 'SIGNING_KEY="--BEGIN KEY--\nzq7Xw\nzq8Xw==\n--END--"\nPORT=25\n'),
    "backslash": (lines, "api_token=zq7Xw\\\nzq8Xw=\nPORT=25\n"),
    "words": (lines, "PASSWORD=zq7Xw zq8Xw\r\nPORT=25\r\n"),
    "folded": (yaml.safe_load, "api_token: >-\n  zq7Xw\n\n  zq8Xw: zq9Xw\nport: 25\n"),
    "next line": (yaml.safe_load, "api_token:\n  zq7Xw\nport: 25\n"),
    "list": (yaml.safe_load, "secrets:\n- zq7Xw\nhosts:\n  - https://ada:zq8Xw@db\nport: 25\n"),
    "item": (yaml.safe_load, "- password: |\n    zq7Xw=\n  port: 25\n"),
    "triple quotes": (tomllib.loads, 'secret = """\nzq7Xw = 1\n[zq8Xw]\n"""\n[mail]\nport = 25\n'),
    "array": (tomllib.loads, 'tokens = [\n"zq7Xw",\n  "zq8Xw=",\n]\nport = 25\n'),
    "continuation": (ini, "[mail]\npassword =\n  zq7Xw==\nport = 25\n"),
    "escapes": (json.loads, '{"private_key": "--BEGIN KEY--\\nzq7Xw\\n", "port": "25"}'),
}


@pytest.mark.parametrize("wholly", [True, False])
@pytest.mark.parametrize("name", FILES)
def test_no_line_of_a_value_is_left(name, wholly):
    load, text = FILES[name]
    mask = masked(text, 0, wholly=wholly)
    assert "zq" not in mask
    assert "25" in mask
    assert len(mask) == len(text)
    assert len(load(mask)) == len(load(text))
    assert "port" in str(load(mask)).lower()


def test_keys_below_a_key_are_no_value():
    text = "mail: &base  # shared\n  host: relay\n  users:\n    - name: ada\n      role: admin\n"
    assert yaml.safe_load(masked(text, 0, wholly=True)) == {
        "mail": {"host": "aaaaa", "users": [{"name": "aaa", "role": "aaaaa"}]}
    }
