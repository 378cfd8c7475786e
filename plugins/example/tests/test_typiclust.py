import numpy as np
from selectkit_typiclust import TypiClust

import selectkit
from selectkit.testing import check_strategy


def test_contract():
    check_strategy(TypiClust())


def test_it_takes_the_middle_of_the_cluster_without_a_label():
    points = np.array([0, 1, 2, 100, 103, 104, 105, 110])[:, None]
    assert selectkit.select(selectkit.Pool(points, labeled=[0]), 1, TypiClust(), seed=0).indices.tolist() == [5]
