"""Real series with their best known likelihoods, and random models beside hmmlearn's copies."""

import json

import numpy as np

from markovfield import hmm

KINDS = {"gaussian": "GaussianHMM", "poisson": "PoissonHMM", "categorical": "CategoricalHMM"}


def reference_cases(folder):
    document = json.loads((folder / "reference.json").read_text())
    if isinstance(document, list):
        return document
    return next(value for value in document.values() if isinstance(value, list))


def reference_series(folder, case):
    sequence = "seq" if case["sequences"] > 1 else None
    return hmm.read_series(folder / case["file"], case["columns"], sequence=sequence)


def reference_model(case, module=hmm, **settings):
    emission, *covariance_type = case["emission"].split()
    return getattr(module, KINDS[emission])(case["states"], *covariance_type, **settings)


def ladder(module, states, stay=0.9, gap=2.0, **settings):
    """Unit Gaussians `gap` apart, with no prior."""
    model = module.GaussianHMM(states, init_params="", covars_prior=0, **settings)
    model.startprob_ = np.full(states, 1 / states)
    model.transmat_ = np.full((states, states), (1 - stay) / (states - 1))
    np.fill_diagonal(model.transmat_, stay)
    model.means_, model.covars_ = gap * np.c_[:states], np.ones((states, 1))
    return model
