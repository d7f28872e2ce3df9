"""The wheel's build hook."""
import struct

import pytest

hatch_build = pytest.importorskip("hatch_build")


@pytest.mark.parametrize("needs, tag", [(0x0c0000, 12), (0x0d0000, 13), (0x0d0300, 14)])
def test_the_macos_tag_follows_the_program(needs, tag):
    header = struct.pack("<8I", 0xfeedfacf, 0x100000c, 0, 2, 2, 40, 0, 0)
    other, build_version = struct.pack("<4I", 0x1b, 16, 0x32, 0), struct.pack("<6I", 0x32, 24, 1, needs, 0x0f0000, 0)
    assert hatch_build.oldest_macos(header + other + build_version) == tag
