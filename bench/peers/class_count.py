"""Finding the number of classes, beside the paper's sampler and scikit-learn."""

import warnings

import numpy as np
from sklearn.mixture import BayesianGaussianMixture, GaussianMixture

from bench.cases.scenes import blobs
from bench.measure import print_table, timed
from markovfield.segmentation import InfinitePottsMixture
from markovfield.segmentation.metrics import error_rate


def standardised(image):
    return ((image - image.mean()) / image.std()).reshape(-1, 1)


def by_bic(image):
    x = standardised(image)
    fits = [GaussianMixture(k, random_state=0).fit(x) for k in range(1, 10)]
    return min(fits, key=lambda fit: fit.bic(x)).predict(x).reshape(image.shape)


def variational(image):
    model = BayesianGaussianMixture(n_components=12, random_state=0)
    return model.fit_predict(standardised(image)).reshape(image.shape)


def ours(**settings):
    return lambda image: InfinitePottsMixture(**settings).fit(image, rng=0, threads=1).labels


def score(name, method, scenes):
    runs = []
    for image, truth in scenes:
        seconds, labels = timed(lambda image=image: method(image), 1)
        runs.append((len(np.unique(labels)) == truth.max(), error_rate(labels, truth), seconds))
    found, error, seconds = np.mean(runs, axis=0).tolist()
    return {
        "method": name,
        "scenes": len(runs),
        "true count": f"{found:.1%}",
        "pixel error": f"{error:.2%}",
        "CPU s": seconds,
    }


def main():
    warnings.simplefilter("ignore")
    scenes = [blobs(seed) for seed in range(3600, 3960)]
    noise = np.random.default_rng(0).normal(size=(100, 128, 128))
    print_table(
        [
            score("InfinitePottsMixture()", ours(), scenes),
            score("the same, Student-t(4) noise", ours(), [blobs(s, 4) for s in range(3600, 3960)]),
            score("the same, pure noise", ours(), [(x, np.ones(x.shape, int)) for x in noise]),
            score('method="collapsed", the paper\'s', ours(method="collapsed"), scenes[:36:5]),
            score("scikit-learn GaussianMixture and BIC", by_bic, scenes[:36:5]),
            score("scikit-learn BayesianGaussianMixture", variational, scenes[:36:5]),
        ]
    )


if __name__ == "__main__":
    main()
