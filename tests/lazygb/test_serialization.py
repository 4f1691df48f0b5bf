import json
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest

import lazygb as gb
from lazygb.exceptions import DomainMismatch, InvalidObject

# Written by version 1 of the format, as were users' files. Never regenerate it.
STORED = json.loads((Path(__file__).parent / "serialized-1.json").read_text())
SAMPLES = {
    "csr": lambda: gb.Matrix.from_coo([0, 0, 2], [1, 299, 0], [1.5, -0.0, np.inf]),
    "vast": lambda: gb.Matrix.from_coo([3, 2**60 - 1], [2**40, 0], [-1, 2**40]),
    "iso": lambda: gb.Vector.from_coo([2, 70000], True),
    "empty": lambda: gb.Vector("UINT16", 5),
}


def bits_of(x):
    return type(x), x.dtype.name, x.shape, [each.tobytes() for each in x.to_coo()]


def framed(header, payload, version=1):
    """Bytes with a right checksum, written from the format's description."""
    text = json.dumps(header).encode()
    data = struct.pack("<8sIIQ", b"\x89lazygb\n", version, len(text), 28 + len(text) + len(payload))
    return data + text + payload + struct.pack("<I", zlib.crc32(data + text + payload))


HEADER = {"shape": [9], "nvals": 2, "layout": "coo", "descr": ">i2", "value_shape": [], "iso": False}
HEADER["compression"] = "none"
PAYLOAD = bytes([1, 8, 0, 5, 1, 0])


@pytest.mark.parametrize("compression", [("default",), (None,), ("zstd", 19), ("LZ4",)], ids=str)
@pytest.mark.parametrize("name", SAMPLES)
def test_an_object_comes_back_bit_for_bit(name, compression):
    x = SAMPLES[name]()
    data = x.ss.serialize(*compression)
    for given in (data, data.tobytes(), bytearray(data), np.repeat(data, 2)[::2]):
        assert bits_of(type(x).ss.deserialize(given)) == bits_of(x)


@pytest.mark.parametrize(
    "dtype", [x for x in vars(gb.dtypes).values() if isinstance(x, gb.dtypes.DataType)], ids=str
)
def test_every_type_comes_back(dtype):
    A = gb.Matrix.from_coo([0, 1], [1, 0], [0, 1], dtype)
    assert bits_of(gb.Matrix.ss.deserialize(A.ss.serialize(), dtype)) == bits_of(A)


@pytest.mark.parametrize("name", SAMPLES)
def test_stored_bytes_still_open(name):
    x = SAMPLES[name]()
    assert bits_of(type(x).ss.deserialize(bytes.fromhex(STORED[name]))) == bits_of(x)


def test_bytes_written_from_the_description_open_in_either_byte_order():
    assert gb.Vector.ss.deserialize(framed(HEADER, PAYLOAD)).to_dict() == {1: 5, 8: 256}


def test_compression_makes_it_smaller():
    v = gb.Vector.from_dense(np.arange(1000) % 3)
    assert len(v.ss.serialize()) < len(v.ss.serialize("none")) / 2


def test_every_truncation_and_every_changed_byte_is_refused():
    data = SAMPLES["csr"]().ss.serialize()
    for place in range(len(data)):
        with pytest.raises(InvalidObject, match="truncated"):
            gb.Matrix.ss.deserialize(data[:place])
        changed = data.copy()
        changed[place] ^= 1 << place % 8
        with pytest.raises(ValueError, match="damaged"):
            gb.Matrix.ss.deserialize(changed)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (bytes.fromhex(STORED["from SuiteSparse 9.4.5"]), "SuiteSparse:GraphBLAS' own format"),
        (b"%%MatrixMarket", "not from lazygb"),
        (framed(HEADER, PAYLOAD) + b"\n", "followed by other data"),
        (framed(HEADER, PAYLOAD, version=2), "version 2, and needs a newer lazygb"),
        (bytes.fromhex(STORED["csr"]), "use `Matrix.ss.deserialize`"),
        (framed(HEADER | {"shape": [8]}, PAYLOAD), "index 8"),
        (framed(HEADER | {"nvals": 2**50}, PAYLOAD), "should take"),
        (framed(HEADER | {"layout": "csr"}, PAYLOAD), "unknown"),
        (framed(HEADER | {"descr": "|O"}, bytes(18)), "not valid"),
        (framed(HEADER | {"compression": "zlib"}, zlib.compress(bytes(10**6))), "should take 6 bytes"),
        (framed([], b""), "not valid"),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)
def test_other_bytes_are_refused_with_the_reason(data, message):
    with pytest.raises(InvalidObject, match=message):
        gb.Vector.ss.deserialize(data)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        ("v.ss.serialize('rar')", ValueError, "must be one of"),
        ("v.ss.serialize('lz4', 3)", TypeError, "take a level"),
        ("v.ss.serialize('lz4hc', 10)", ValueError, "from 1 to 9"),
        ("gb.Vector.ss.deserialize('text')", TypeError, "must be bytes"),
        ("gb.Vector.ss.deserialize(v.ss.serialize(), float)", DomainMismatch, "INT64, not FP64"),
    ],
)
def test_a_bad_argument_is_named(call, error, message):
    with pytest.raises(error, match=message):
        eval(call, {"gb": gb, "v": gb.Vector.from_dense([1, 2])})
