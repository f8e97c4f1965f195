import os
from pathlib import Path

import hypothesis
import matplotlib
import matplotlib.pyplot
import pytest

from markovfield import _core
from markovfield.cli import main

matplotlib.use("Agg")
hypothesis.settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("MARKOVFIELD_EXAMPLES", "60")),
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("quick")


@pytest.fixture(params=list(_core.Isa.__members__))
def isa(request):
    """Runs a test on every instruction set that this processor has."""
    chosen, before = _core.Isa.__members__[request.param], _core.active_isa()
    if not _core.is_supported(chosen):
        pytest.skip(f"this processor lacks {request.param}")
    _core.set_isa(chosen)
    yield request.param
    _core.set_isa(before)


@pytest.fixture(scope="session")
def data():
    folder = Path(os.environ.get("MARKOVFIELD_DATA", Path(__file__).parents[2] / "shared/data"))
    if not folder.is_dir():
        pytest.skip(f"no reference data in {folder}; set MARKOVFIELD_DATA")
    return folder.resolve()


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in an empty folder; gives its status, output and error output."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture(autouse=True)
def close_figures():
    yield
    matplotlib.pyplot.close("all")
