"""Follows docs/python.md from top to bottom."""
import re
import subprocess
from pathlib import Path

import pytest

pytest.importorskip("scqubits")
pytest.importorskip("matplotlib").use("agg")

PAGE = Path(__file__).parents[2] / "docs" / "python.md"


@pytest.mark.filterwarnings("error:This fit is not trusted")
def test_the_manuals_code_runs():
    names = {}
    for language, code in re.findall(r"^```(sh|python)\n(.*?)^```", PAGE.read_text("utf-8"), re.M | re.S):
        if language == "sh":
            subprocess.run(["bash", "-e", "-c", code], check=True)
        else:
            exec(code, names)
    assert names["fit"].params["EJ"].value == pytest.approx(3, abs=0.01)
