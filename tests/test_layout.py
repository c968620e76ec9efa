"""What keeps the tree easy to find one's way in. import-linter holds the rules on imports."""

import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import geoplan

PACKAGE = Path(geoplan.__file__).parent
MOST_MODULES = 20


def test_no_folder_outgrows_a_glance():
    modules = [*PACKAGE.rglob("*.py"), *Path(__file__).parent.rglob("*.py")]
    counts = Counter(module.parent for module in modules if module.name != "__init__.py")
    assert not {folder: n for folder, n in counts.items() if n > MOST_MODULES}


def test_every_question_has_the_same_shape():
    questions = [found.parent for found in (PACKAGE / "workflows").glob("*/__init__.py")]
    assert len(questions) >= 6
    for question in questions:
        assert question.name in geoplan.__all__
        assert {"run", "result", "page"} <= {file.stem for file in question.iterdir()}


@pytest.mark.parametrize(
    "call",
    [
        "from geoplan.cli import main; sys.argv[1:] = ['deploy', 'typo.toml']; main()",
        "import geoplan; geoplan.deploy('typo.toml')",
    ],
)
def test_a_mistyped_key_is_reported_without_loading_numba(call, tmp_path):
    (tmp_path / "typo.toml").write_text('sites = "sites.csv"\n[deploy]\nmax_site = 3\n')
    script = f"import atexit, sys; atexit.register(lambda: print('numba' in sys.modules)); {call}"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert 'Did you mean "max_sites"?' in done.stderr
    assert done.stdout.strip() == "False"
