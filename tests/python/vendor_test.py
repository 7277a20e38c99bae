"""Vendors' models as users have them. Each script of the field names one cause of failure."""
import runpy

import pytest

from lpcircuit._program import PROGRAM


@pytest.mark.parametrize("name", [
    "capacitor_tc", "digit_after_prefix", "diode_area", "home_include", "noiseless",
    "pin_named_gnd", "resistor_model_factor"])
def test_the_script_runs(name, problems, monkeypatch):
    monkeypatch.setenv("LPCIRCUIT", str(PROGRAM))
    runpy.run_path(str(problems / f"field/python/{name}.py"), run_name="__main__")
