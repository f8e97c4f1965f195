"""`markovfield.hmm` beside hmmlearn: speed, and how often a default fit finds the best optimum.

Name "speed" or "optima" to run only that part.
"""

import logging
import sys
import warnings
from functools import partial

import hmmlearn.hmm
import numpy as np

from bench.cases.series import ladder, reference_cases, reference_model, reference_series
from bench.measure import data, peak_memory, print_table, timed
from markovfield import hmm

SIZES = {2: 400_000, 6: 200_000, 16: 100_000, 64: 20_000}
CHAINS = {"0.9": (0.9, 2.0), "0.999": (0.999, 2.0), "0.999, weak": (0.999, 0.3)}


def seconds(make, x, lengths, iterations, repeats):
    """Of an EM iteration, a Viterbi path and a score. A fit's set-up is charged to EM."""

    def fit():
        model = make(n_iter=iterations, tol=-np.inf)
        model.means_ = model.means_ + 0.1
        model.fit(x, lengths)

    model = make()
    calls = fit, lambda: model.decode(x, lengths), lambda: model.score(x, lengths)
    return np.array([timed(call, repeats)[0] for call in calls]) / [iterations, 1, 1]


def speed_row(states, chain, length):
    x = ladder(hmm, states, *CHAINS[chain]).sample(SIZES[states], 0)[0]
    lengths = length and np.full(len(x) // length, length)
    ours = seconds(partial(ladder, hmm, states, *CHAINS[chain], threads=1), x, lengths, 5, 5)
    peers = (
        partial(ladder, hmmlearn.hmm, states, *CHAINS[chain], implementation=name)
        for name in (("scaling", "log") if states < 16 else ("scaling",))
    )
    theirs = np.min([seconds(make, x, lengths, 2, 1 if length else 2) for make in peers], axis=0)
    row = {"states": states, "stay": chain, "sequences": f"of {length}" if length else "one"}
    for task, own, ratio in zip(("EM", "Viterbi", "score"), ours, theirs / ours, strict=True):
        row[f"{task}, ns (times faster)"] = f"{1e9 * own / len(x):,.1f} ({ratio:.0f})"
    return row


def speed():
    layouts = [*((chain, None) for chain in CHAINS), ("0.9", 20)]
    print_table([speed_row(states, *layout) for states in SIZES for layout in layouts])
    model = ladder(hmm, 6, threads=1)
    short, long = model.sample(100, 0)[0], model.sample(10**7, 0)[0]
    thousand, _ = timed(lambda: [model.score(short) for _ in range(1000)])
    print(f"100 samples: {1e3 * thousand:.0f} us a score")
    for name in "fit", "predict", "predict_proba":
        peak, _ = peak_memory(partial(getattr(model.set_params(n_iter=2), name), long))
        print(f"10 million samples, {name}: {peak / 1e6:.0f} MB beyond the input")
    wide = ladder(hmm, 500, threads=1, n_iter=1)
    x = wide.sample(20_000, 0)[0]
    print(f"500 states: {timed(lambda: wide.fit(x), 1)[0] / 0.02:.0f} us a sample for EM")


def shortfall(case, series, module, seed, **settings):
    """Under the best known likelihood, and the CPU seconds. hmmlearn takes no missing rows."""
    x, lengths = series.values, series.lengths
    if module is not hmm:
        is_seen = ~np.isnan(x).any(axis=1)
        lengths = np.add.reduceat(is_seen.astype(int), np.cumsum(lengths) - lengths)
        x = x[is_seen].astype(float if "gaussian" in case["emission"] else int)
    model = reference_model(case, module, random_state=seed, **settings)
    time, _ = timed(lambda: model.fit(x, lengths), 1)
    ours = reference_model(case)
    for name in "startprob_", "transmat_", "means_", "covars_", "lambdas_", "emissionprob_":
        if hasattr(model, name):
            setattr(ours, name, getattr(model, name))
    return case["best_log_likelihood"] - ours.score(series), time


def optima(seeds=range(100, 110)):
    folder, rows = data("series"), []
    for case in reference_cases(folder):
        series = reference_series(folder, case)
        row = {
            "series": case["file"].removesuffix(".csv"),
            "model": f"{case['states']} {case['emission']}",
        }
        for name, module, settings in ("ours", hmm, {"threads": 1}), ("hmmlearn", hmmlearn.hmm, {}):
            gaps, times = np.transpose(
                [shortfall(case, series, module, s, **settings) for s in seeds]
            )
            row |= {f"{name}: misses": int((gaps > 1).sum()), f"{name}: CPU s": np.median(times)}
        rows.append(row)
    print_table(rows)
    for name in "ours", "hmmlearn":
        share = sum(row[f"{name}: misses"] for row in rows) / len(rows) / len(seeds)
        usual = np.median([row[f"{name}: CPU s"] for row in rows])
        print(f"{name}: {1 - share:.1%} within 1 nat; median {usual:.3f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    for part in sys.argv[1:] or ("speed", "optima"):
        {"speed": speed, "optima": optima}[part]()
