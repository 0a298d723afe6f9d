"""Text and TOML files as editors save them and as people type them."""

import os
import subprocess
import sys

import pytest

from config.errors import InputError
from config.loader import load_job
from config.reading.text import decode, read_bytes
from tests.helpers import copy_of, folder_of

UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *(("圧力の校正\nT = 23 °C, 5 µPa, 100 Ω\n", encoding) for encoding in UNICODE),
        ("T = 23 °C, 5 µPa\n", "cp1252"),
        ("Größe, Müller – “étalon” ±1\n", "cp1252"),
        ("圧力の校正\n", "cp932"),
        ("表\u30001\nT / ℃\n", "cp932"),
        ("T = 23 °C\n", "cp932"),
        ("ｹﾞｰｼﾞ、１０\n", "cp932"),
    ],
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(text, encoding, ending):
    assert decode(text.replace("\n", ending).encode(encoding), "f") == text


@pytest.mark.parametrize("data", ["Иванов".encode("cp1251"), "真空计量".encode("gbk"), "Dâsö".encode() + b"\xeb"])
def test_text_that_would_be_garbled_is_refused(data):
    with pytest.raises(InputError, match=r"line 2: .*save it as UTF-8"):
        decode(b"first\nname = " + data, "f")


def test_files_that_cannot_be_read(tmp_path):
    (tmp_path / "big").write_bytes(bytes(11))
    for name, cause in [("big", "larger than"), (".", "is a folder"), ("none", "cannot be"), ("a\0b", "cannot be")]:
        with pytest.raises(InputError, match=cause):
            read_bytes(tmp_path / name, 10)


def test_the_systems_own_encoding_plays_no_part(tmp_path):
    copy_of("three-chamber", tmp_path, job={"Example customer": "°C µ Ω"})
    script = "import sys, pathlib, config.loader as l; print(ascii(l.load_job(pathlib.Path(sys.argv[1])).job.customer))"
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = subprocess.run([sys.executable, "-c", script, tmp_path], env=ascii_only, capture_output=True, check=True)
    assert ascii("°C µ Ω").encode() in done.stdout


@pytest.mark.parametrize(
    "edits",
    [
        {"job": {'gas = "N2"': 'GAS = " n₂ "', "[waits]": "[ Waits ]", "after_fill": '" After-Fill"'}},
        {"job": {"runs = 1": 'runs = "1"', "attempts = 3": "attempts = 3.0", "format = 1": 'Format = "1"'}},
        {"job": {"attempts = 3": "attempts\u00a0＝\u3000３", '"virial" ': "“virial” "}},
        {"rig": {"a = -0.0194,": "a = −0,0194,", "ratio = 10.0213": "ratio = 10,0213", "true": "TRUE"}},
        {"rig": {"[gauges.filling.certificate]": "[gauges.filling.Certificate]", "{ pressure": "{ Pressure"}},
        {"rig": {"between": "Between", "true": '"True"'}},
        {"sim": {"[room]": "[ROOM]", '"23 °C"': '"２３,０ ℃"'}},
    ],
)
def test_slips_whose_meaning_is_certain_give_the_clean_files_setup(tmp_path, edits):
    loaded, clean = load_job(copy_of("three-chamber", tmp_path, **edits)), load_job(folder_of("three-chamber"))
    assert (loaded.rig, loaded.job, loaded.simulation) == (clean.rig, clean.job, clean.simulation)


def test_mending_leaves_text_alone(tmp_path):
    edits = {"Example customer": "Ａ − “B” = 1,5 # TRUE", "attempts = 3": "attempts = ３"}
    assert load_job(copy_of("three-chamber", tmp_path, job=edits)).job.customer.name == "Ａ − “B” = 1,5 # TRUE"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("u_ratio = 0.0011", "U_ratio = 0.0011", "A-into-B.U_ratio: U means an expanded uncertainty"),
        ('U = "1.4 Pa"', 'u = "1.4 Pa"', r"points\[1\].u: u means a standard uncertainty"),
        ("ratio = 10.0213", "ratio = 10,021", "could mean 10.021 or 10021"),
        ("ratio = 10.0213", "ratio = 10.0213, Ratio = 10.5", "'ratio' in a second spelling"),
        ("[gauges.CDG]", "[Gauges.CDG]", "'gauges' in a second spelling"),
        ("ratio = 10.0213", "ratio = 1" + "0" * 400, "too large"),
        ("ratio = 10.0213", "ratio = 10²", "not valid TOML"),
        ("output = 6", "output = 6.5", "must be a whole number"),
        ("k = 2", 'due = "01/02/2030"', "year-month-day"),
        ("k = 2", r'issuer = "C:\data"', r"write each \\ as /"),
    ],
    ids=lambda text: text[:30],
)
def test_slips_whose_meaning_is_not_certain(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load_job(copy_of("three-chamber", tmp_path, rig={old: new}))
