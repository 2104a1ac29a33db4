"""The parts of the signature method, against plain transcriptions of the paper."""

import math
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import minimize

from shaftwatch.detectors.signature.clusters import Clusters
from shaftwatch.detectors.signature.neuroscale import NeuroScale
from shaftwatch.detectors.signature.normality import Normality, Options, prune
from shaftwatch.detectors.signature.runs import Curve, speed_grid
from shaftwatch.detectors.signature.shape import Normaliser, trapezoids
from support.runs import response

GRID = speed_grid(0.2, 3000)
PUBLISHED, DEFAULT = Options(published=True, clusters=1), Options()


def curves(count, seed=0, unbalance=1, critical=1800):
    rng = np.random.default_rng(seed)
    made = []
    for gain, shift in 1 + rng.normal(0, (0.05, 0.01), (count, 2)):
        once = unbalance * gain * response(GRID, critical * shift) + rng.normal(0, 0.02, len(GRID))
        made.append(Curve(np.array([once, 0 * once]), 0.02, 0))
    return made


def test_the_shape_vector_is_an_average_under_overlapping_trapezoids():
    speeds = np.linspace(GRID[0], GRID[-1], 5000)
    expected = []
    for band in range(10):
        corners = 600 + 225 * (band + np.array([-0.25, 0.25, 0.75, 1.25]))
        weight = np.interp(speeds, corners, [0, 1, 1, 0])
        expected.append(np.sum(abs(response(speeds)) * weight) / np.sum(weight))
    assert trapezoids(GRID) @ abs(response(GRID)) == pytest.approx(expected, rel=0.025)


def test_the_five_normalisations_are_those_of_table_2():
    shapes = np.random.default_rng(0).uniform(1, 5, (12, 10))

    def by(method):
        return Normaliser.fit(method, shapes, 0)(shapes)

    assert (by("energy") ** 2).sum(axis=1) == pytest.approx(1)
    assert by("amplitude").sum(axis=1) == pytest.approx(1)
    assert by("unit").max(axis=1) == pytest.approx(1)
    assert by("standard").mean(axis=1) == pytest.approx(0)
    assert by("standard").std(axis=1) == pytest.approx(1)
    assert by("component").mean(axis=0) == pytest.approx(0)
    assert by("component").std(axis=0, ddof=1) == pytest.approx(1)


def test_the_published_score_follows_equations_2_to_9():
    *learning, new = curves(13)
    *shapes, shape = (trapezoids(GRID) @ curve.amplitude for curve in (*learning, new))
    mean = sum(shapes) / 12
    sigma = (sum((x - mean) ** 2 for x in shapes) / 11) ** 0.5
    points = [(x - mean) / sigma for x in shapes]
    centre = sum(points) / 12
    width = math.sqrt(sum(math.dist(point, centre) ** 2 for point in points) / 12)
    z = math.dist((shape - mean) / sigma, centre) / width
    assert Normality(learning, GRID, PUBLISHED).judge(new).score == pytest.approx(z)


def test_an_outlier_is_reassigned_to_the_wider_cluster_as_in_figure_3():
    ring = np.array([[np.cos(a), np.sin(a)] for a in np.arange(40) * np.pi / 20])
    tight, wide, outlier = 0.2 * ring, 2 * ring + (10, 0), np.array([4.5, 0])
    clusters = Clusters.fit(np.vstack((tight, wide, outlier)), 2, 0)
    centres = np.vstack((tight, outlier)).mean(axis=0), wide.mean(axis=0)
    widths = [
        math.sqrt(np.mean([math.dist(point, centre) ** 2 for point in members]))
        for members, centre in zip((tight, [*wide, outlier]), centres, strict=True)
    ]
    assert sorted(clusters.widths) == pytest.approx(widths)
    assert clusters.score(outlier)[0] == pytest.approx(5.5 / widths[1])


def test_published_pruning_finds_one_in_forty_but_never_one_in_ten():
    bad = curves(1, unbalance=3)
    assert prune(bad + curves(39), GRID, PUBLISHED, 3) == list(range(1, 40))
    assert prune(bad + curves(9), GRID, PUBLISHED, 3) == list(range(10))


@pytest.mark.parametrize("fault", [{"unbalance": 2}, {"critical": 1620}])
@pytest.mark.parametrize(("good", "bad"), [(10, 0), (9, 1), (8, 2), (3, 1)])
def test_default_pruning_drops_the_bad_runs_and_no_others(fault, good, bad):
    for seed in range(3):
        runs = curves(good, seed) + curves(bad, seed + 10, **fault)
        assert prune(runs, GRID, DEFAULT, 3) == list(range(good))


@pytest.mark.parametrize("method", ["component", "energy", "amplitude", "unit", "standard"])
def test_every_normalisation_sees_a_change_of_shape_and_only_one_the_level(method):
    normality = Normality(curves(10), GRID, Options(normalisation=method))

    def scores(*arguments, **fault):
        return np.array([normality.judge(curve).score for curve in curves(*arguments, **fault)])

    assert scores(50, 1).max() < 3
    assert scores(5, 2, critical=1620).min() > 3
    assert set(scores(5, 3, unbalance=2) > 3) == {method == "component"}


def test_two_clusters_leave_the_space_between_them_novel():
    runs = curves(20, critical=1500) + curves(20, 1, critical=2100)
    normality = Normality(runs, GRID, DEFAULT)
    assert max(normality.judge(curve).score for curve in runs) < 3
    assert normality.judge(curves(1)[0]).score > 3


def stress(points, plane):
    pairs = combinations(range(len(points)), 2)
    return sum(
        (math.dist(points[i], points[j]) - math.dist(plane[i], plane[j])) ** 2 for i, j in pairs
    )


def test_neuroscale_minimises_the_sammon_stress():
    points = np.random.default_rng(0).normal(size=(12, 10)) * 0.7 ** np.arange(10)
    plane = NeuroScale(points).project(points)
    polished = minimize(lambda flat: stress(points, flat.reshape(-1, 2)), plane.ravel())
    assert stress(points, plane) < 1.01 * polished.fun < stress(points, points[:, :2])


def test_neuroscale_places_points_that_it_was_not_trained_on():
    rng = np.random.default_rng(1)
    flat = rng.uniform(-1, 1, (90, 2)) @ rng.normal(size=(2, 10))
    plane = NeuroScale(flat[:80]).project(flat[80:])
    assert stress(flat[80:], plane) < 0.01 * stress(flat[80:], 0 * plane)
