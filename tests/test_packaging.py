import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """The wheel, built by the hatchling that is installed, so with no network."""
    folder = tmp_path_factory.mktemp("wheel")
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(command, cwd=ROOT, check=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as archive:
        yield archive


@pytest.mark.parametrize(
    ("source", "shipped"),
    [("data/example", "geoplan/example"), ("geoplan/report/templates", "geoplan/report/templates")],
)
def test_the_wheel_holds_the_files_that_the_demo_reads(wheel, source, shipped):
    files = list((ROOT / source).iterdir())
    assert files
    for file in files:
        assert wheel.read(f"{shipped}/{file.name}") == file.read_bytes()


@pytest.mark.skipif(not shutil.which("make"), reason="there is no make")
@pytest.mark.parametrize(("target", "wanted"), [("demo", "."), ("test", ".[dev]")])
def test_a_fresh_clone_installs_what_each_target_needs_and_no_more(target, wanted, tmp_path):
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    steps = subprocess.check_output(["make", "--dry-run", target], cwd=tmp_path, encoding="utf-8")
    assert "-m venv .venv" in steps
    assert re.findall(r"pip install .*'(.+)'", steps) == [wanted]


def test_the_wheel_installs_one_package_and_no_compiled_caches(wheel):
    names = [name for name in wheel.namelist() if ".dist-info/" not in name]
    assert {name.split("/")[0] for name in names} == {"geoplan"}
    assert not [name for name in names if "__pycache__" in name]
