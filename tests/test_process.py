"""Interrupts, forks, Python threads, full disks and memory limits."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from bench.cases.patterns import strauss
from markovfield import _core, motifs, points, segmentation

IMAGE = np.kron(np.eye(3), np.ones((90, 90))) + np.random.default_rng(0).normal(0, 0.4, (270, 270))
SEQUENCES = motifs.plant_motifs("GATTACAGGC", 1000, 80, rng=0)[0]
FOREVER = {"max_iter": 10**9, "tol": 0}
LONG_CALLS = {
    "chain": lambda **k: segmentation.TripletChain(2, **FOREVER).fit(IMAGE, **k),
    "potts": lambda **k: segmentation.PottsMixture(2, **FOREVER).fit(IMAGE, **k),
    "infinite": lambda **k: segmentation.InfinitePottsMixture(**FOREVER).fit(IMAGE, **k),
    "collapsed": lambda **k: segmentation.InfinitePottsMixture().sample(
        IMAGE, 1, burn_in=10**9, n_chains=3, **k
    ),
    "jump": lambda **k: segmentation.ReversibleJump(n_sweeps=10**9).fit(IMAGE, **k),
    "kato": lambda **k: segmentation.ReversibleJump(method="kato", n_sweeps=10**9).fit(IMAGE, **k),
    "boundaries": lambda **k: segmentation.ReversibleJump(n_sweeps=10**9).boundaries(IMAGE, **k),
    "grid": lambda **k: points.GibbsProcess(
        points.Strauss(0.5), method="logistic", cell_size=1e-4
    ).fit(strauss(99), **k),
    "simulate": lambda **k: strauss(99, steps=10**15, **k),
    "motifs": lambda **k: motifs.MotifFinder(**FOREVER).fit(SEQUENCES, **k),
}


@pytest.mark.parametrize("name", LONG_CALLS)
def test_ctrl_c_stops_a_long_call(name):
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    start = time.monotonic()
    try:
        with pytest.raises(KeyboardInterrupt):
            LONG_CALLS[name](threads=2)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert time.monotonic() - start < 10


def all_three_jobs(_=None):
    return (
        segmentation.PottsMixture(2).fit(IMAGE, rng=0, threads=2).means.tolist(),
        points.GibbsProcess(points.Strauss(0.5))
        .fit(strauss(5000, steps=50_000), threads=2)
        .coefficients.tolist(),
        motifs.MotifFinder().fit(SEQUENCES, rng=0, threads=2).motifs[0].matrix.tolist(),
    )


@pytest.mark.filterwarnings("ignore:.*fork")
def test_forks_and_python_threads():
    expected = all_three_jobs()
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(all_three_jobs, range(2)).get(120) == [expected] * 2
    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(all_three_jobs, range(3))) == [expected] * 3


def test_the_thread_count_reaches_the_core(monkeypatch):
    """Or else the tests that threads change nothing would compare a run with itself."""
    asked, run = [], _core.Run
    monkeypatch.setattr(_core, "Run", lambda n, report: asked.append(n) or run(n, report))
    pattern = strauss(50)
    for model, given in (
        (segmentation.PottsMixture(2), IMAGE),
        (points.GibbsProcess(points.Poisson()), pattern),
        (motifs.MotifFinder(width=10), SEQUENCES[:10]),
    ):
        asked.clear()
        model.fit(given, rng=0, threads=3)
        assert max(asked) == 3


def test_progress_rises_to_one_and_its_errors_surface(capsys):
    shares = []
    segmentation.PottsMixture(2, max_iter=300, tol=0).fit(IMAGE, progress=shares.append)
    assert shares == sorted(shares)
    assert shares[0] < shares[-1] == 1
    with pytest.raises(ZeroDivisionError):
        LONG_CALLS["chain"](progress=lambda share: 1 / 0, threads=2)
    segmentation.PottsMixture(2).fit(IMAGE, progress=True)
    out, err = capsys.readouterr()
    assert not out
    assert "100%" in err


def limited(limit, size, code, folder):
    """Runs code in a process with one resource capped, and returns what it wrote to stderr."""
    setup = "import resource, signal; signal.signal(signal.SIGXFSZ, signal.SIG_IGN)\n"
    setup += f"resource.setrlimit(resource.{limit}, ({size},) * 2)"
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": "1"}
    command = [sys.executable, "-c", f"{setup}\n{code}"]
    return subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=120
    ).stderr


@pytest.mark.parametrize(
    "flag, name",
    [("-o", "a.npy"), ("-o", "a.tif"), ("--probabilities", "a.nii"), ("--save", "a.npz")],
)
def test_a_full_disk_loses_nothing(tmp_path, flag, name):
    noisy = np.random.default_rng(0).integers(0, 2, (300, 300), np.uint8)
    place = segmentation.Geometry(transform=(1, 0, 0, 0, -1, 9))
    segmentation.write_image(tmp_path / "in.tif", segmentation.Image(noisy, geometry=place))
    (tmp_path / name).write_text("earlier work")
    arguments = ["segment", "in.tif", "--classes", "2", flag, name]
    code = f"from markovfield.cli import main; main({arguments})"
    errors = limited("RLIMIT_FSIZE", 4000, code, tmp_path)
    assert f"error: cannot write {name}" in errors
    assert "Traceback" not in errors
    assert {path.name for path in Path(tmp_path).iterdir()} == {"in.tif", name}
    assert (tmp_path / name).read_text() == "earlier work"


@pytest.mark.parametrize(
    "call",
    [
        "s.PottsMixture(200).fit(np.random.rand(2000, 2000))",
        "s.TripletChain(2).fit(np.broadcast_to(1.0, (30_000, 30_000)))",
        "s.ReversibleJump().sample(np.eye(500), 100_000)",
        "p.simulate(p.Poisson(), [17], [(0, 1)] * 2)",
        "m.plant_motifs('ACGT', 10**6, 10**4)",
    ],
)
def test_too_little_memory_is_refused_with_a_remedy(tmp_path, call):
    code = "import numpy as np; from markovfield import segmentation as s, points as p, motifs as m"
    code += f"\n{call}"
    assert (
        "GB is available; " in limited("RLIMIT_AS", 1_500_000_000, code, tmp_path).splitlines()[-1]
    )
