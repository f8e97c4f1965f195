"""`markovfield.hmm` beside dynamax's compiled recursions, in float64. Needs `pip install dynamax`.

Its side of an EM iteration is only the E-step's smoother, which favours it.
"""

from functools import partial

import jax
import numpy as np
from dynamax.hidden_markov_model import hmm_filter, hmm_posterior_mode, hmm_smoother

from bench.cases.series import ladder
from bench.measure import print_table, timed
from bench.peers.hmm import CHAINS, SIZES, seconds
from markovfield import hmm


def their_seconds(model, sequences):
    def compiled(recursion):
        def one(x):
            densities = jax.scipy.stats.norm.logpdf(x, model.means_[:, 0])
            return recursion(model.startprob_, model.transmat_, densities)

        call = jax.jit(jax.vmap(one))
        return timed(lambda: jax.block_until_ready(call(sequences)))[0]

    recursions = hmm_smoother, hmm_posterior_mode, lambda *a: hmm_filter(*a).marginal_loglik
    return np.array([compiled(recursion) for recursion in recursions])


def main():
    jax.config.update("jax_enable_x64", True)
    rows = []
    for states, n in SIZES.items():
        for chain, length in ("0.999, weak", n), ("0.9", 20):
            make = partial(ladder, hmm, states, *CHAINS[chain], threads=1)
            x = make().sample(n, 0)[0]
            ours = seconds(make, x, np.full(n // length, length), 5, 5)
            ratios = their_seconds(make(), jax.numpy.asarray(x.reshape(-1, length, 1))) / ours
            row = {"states": states, "stay": chain, "length": length}
            rows.append(row | dict(zip(("EM", "Viterbi", "score"), ratios, strict=True)))
    print_table(rows)


if __name__ == "__main__":
    main()
