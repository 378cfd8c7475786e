import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import log_expit, log_softmax

from selectkit.numerics.stacking import Evidence, Stack, _design, _prior


def evidence_of(guesses, rng):
    return Evidence(guesses, rng.normal(size=len(guesses)), [rng.dirichlet(np.ones(guesses.shape[1]), len(guesses))])


@pytest.mark.parametrize("loss", ["cross_entropy", "logistic"])
def test_the_weights_are_the_mode_of_the_posterior(loss):
    rng = np.random.default_rng(0)
    guesses, truth = np.eye(3)[rng.integers(3, size=(2, 30))]
    stack = Stack.fitted(loss, evidence := evidence_of(guesses, rng), truth)
    design = _design(loss, evidence, stack.pairs).toarray()
    mean, spread = _prior(loss, 1, 3, design.shape[1])

    def cost(weights):
        scores = (design @ weights).reshape(truth.shape)
        fit = log_expit(scores * (2 * truth - 1)) if loss == "logistic" else truth * log_softmax(scores, axis=1)
        return np.square((weights - mean) / spread).sum() / 2 - fit.sum()

    assert stack.weights == pytest.approx(minimize(cost, mean).x, abs=1e-3)


def test_a_good_guess_among_many_classes_stands():
    rng = np.random.default_rng(0)
    guesses = np.eye(40)[rng.integers(40, size=300)]
    truth = np.vstack([guesses[-2:], guesses[2:20]])
    stack = Stack.fitted("cross_entropy", evidence_of(guesses[:20], rng), truth)
    assert (stack.mend(evidence_of(guesses, rng))[1] == guesses).all()


def test_a_biased_number_is_moved():
    rng = np.random.default_rng(0)
    truth = rng.normal(size=(100, 1))
    evidence = Evidence(truth + 0.8 + rng.normal(0, 0.1, truth.shape), np.zeros(100), [])
    assert np.abs(Stack.fitted("squared", evidence, truth).mend(evidence)[1] - truth).mean() < 0.1
