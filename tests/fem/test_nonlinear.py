import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.special import ellipk

from surrel.composites import Laminate, Material
from surrel.fem import EdgeLoad, Mesh, PointLoad, Pressure, ShellModel, Support, Temperature

from .models import STEEL, cantilever
from .test_cases import CASES, hinged_roof

STRIP = Laminate(Material.isotropic(E=1.2e6, nu=0), [0], 0.1)  # EI = 100
ROOF = CASES["sze_hinged_roof_12p7mm_iso"]
EULER = np.pi**2 * 100 / 20**2


def strip(load, n=8, supports=None):
    supports = supports or [Support.clamped("left")]
    mesh = Mesh.rectangle(10, 1, n, 1)
    return ShellModel(mesh, STRIP, supports=supports, loads={"P": load}, nonlinear=True)


@pytest.mark.parametrize("scale", [0, 1e-9, 1e-3])
def test_small_loads_give_the_linear_answer(scale):
    loads = {"p": Pressure(scale), "T": Temperature(scale / 100)}
    linear, nonlinear = (cantilever(loads, nonlinear=each).solve() for each in (False, True))
    assert_allclose(nonlinear.stress, linear.stress, atol=1e-5 * np.abs(linear.stress).max())


def test_end_moment_rolls_a_strip_into_a_ring():
    path = strip(EdgeLoad("right", moment=(0, -1, 0)), n=16).trace(P=2 * np.pi * 100 / 10)
    angle = 2 * np.pi * path.load_factors[1:]
    exact = 10 * np.column_stack(
        [np.sin(angle) / angle - 1, 0 * angle, (1 - np.cos(angle)) / angle]
    )
    assert_allclose(path.displacement_at((10, 0.5, 0))[1:], exact, atol=0.02)


def test_end_moment_under_load_control():
    solution = strip(EdgeLoad("right", moment=(0, -1, 0)), n=16).solve(P=2 * np.pi * 100 / 10)
    assert_allclose(solution.displacement_at((10, 0.5, 0)), [-10, 0, 0], atol=0.02)


def test_perfect_column_buckles_into_the_elastica():
    solution = strip(EdgeLoad("right", (-1, 0, 0))).solve(P=1.5 * EULER)
    m = brentq(lambda m: (2 * ellipk(m) / np.pi) ** 2 - 1.5, 0, 0.99)
    assert abs(solution.displacement_at((10, 0.5, 0))[2]) == pytest.approx(
        20 * m**0.5 / ellipk(m), rel=2e-3
    )
    assert solution.instabilities == pytest.approx([1 / 1.5], rel=0.011)


def test_trace_warns_of_a_bifurcation():
    with pytest.warns(UserWarning, match="bifurcation at 0.66"):
        path = strip(EdgeLoad("right", (-1, 0, 0))).trace(P=1.5 * EULER)
    assert_allclose(path.load_factors[path.stable].max(), 1 / 1.5, rtol=2e-3)


def test_heated_plate_buckles_at_its_critical_temperature():
    edges = {"left": "y", "right": "y", "bottom": "x", "top": "x"}
    supports = [Support.pinned("boundary"), *(Support.simple(k, along=v) for k, v in edges.items())]
    mesh, laminate = Mesh.rectangle(1, 1, 4, 4), Laminate(STEEL, [0], 5e-3)
    model = ShellModel(
        mesh, laminate, supports=supports, loads={"T": Temperature()}, nonlinear=True
    )
    critical = np.pi**2 * 5e-3**2 / (6 * 1.3 * 1e-5)
    assert_allclose(model.solve(T=0.95 * critical).displacements, 0, atol=1e-12)
    solution = model.solve(T=2 * critical)
    assert solution.instabilities == pytest.approx([0.5], rel=0.012)
    assert abs(solution.displacement_at((0.5, 0.5, 0))[2]) > 2e-3


def test_pressure_follows_the_surface():
    """A ring buckles at 3 EI / R^3 under fluid pressure, and at 4 EI / R^3 if directions stay."""
    planes = {"left": "x", "bottom": "y", "top": "z"}
    model = ShellModel(
        Mesh.cylindrical_panel(10, 1, (0, 90), 1, 8),
        STRIP,
        supports=[Support.symmetry(edge, normal=axis) for edge, axis in planes.items()],
        loads={"p": Pressure(-1.0)},
        nonlinear=True,
    )
    assert model.solve(p=0.33).instabilities == pytest.approx([0.3 / 0.33], rel=0.012)


def test_rising_load_snaps_through_to_the_far_branch():
    solution = hinged_roof(ROOF).solve(P=2569)
    assert solution.instabilities == pytest.approx([2221 / 2569], rel=0.012)
    assert solution.displacement_at((0, 0, 2.54))[2] == pytest.approx(-0.028, rel=5e-3)
    assert hinged_roof(ROOF).solve(P=2200).instabilities == ()


def test_arc_length_passes_a_snap_back():
    """The 6.35 mm roof of Sze, Liu and Lo (2004) turns back in both load and deflection."""
    path = hinged_roof(ROOF).trace(P=3000, t1=6.35e-3, max_displacement=0.03)
    assert (np.diff(path.displacement_at((0, 0, 2.54))[:, 2]) > 0).any()
    peak, valley = 3000 * path.load_factors[path.limit_points]
    assert peak > 0 > valley
    assert path.stable[-1]
    assert 0 < path.load_factors[-1] < 1


def test_reactions_balance_the_load_on_the_deformed_shell():
    solution = strip(PointLoad((10, 0, 0), (0, 0.5, 3))).solve()
    arm = np.array([10, 0, 0]) + solution.displacement_at((10, 0, 0))
    forces, moments = np.hsplit(solution.reactions, 2)
    moment = (moments + np.cross(solution.mesh.nodes, forces)).sum(axis=0)
    assert_allclose(
        [forces.sum(axis=0), moment], [[0, -0.5, -3], -np.cross(arm, [0, 0.5, 3])], atol=1e-4
    )


def test_path_that_fails_says_where():
    with pytest.raises(
        RuntimeError, match=r"does not converge at 0\.\d+ .* max_steps = 3 .* near \("
    ):
        hinged_roof(ROOF).trace(P=3000, max_steps=3)


def test_collapse_says_where():
    """One element cannot curl far enough to balance such a moment."""
    model = strip(EdgeLoad("right", moment=(0, -1, 0)), n=1)
    with pytest.raises(RuntimeError, match=r"does not converge at .* near \("):
        model.solve(P=1e6)


def test_triangles_are_linear_only():
    with pytest.raises(ValueError, match=r"'tri3' is linear only.*quad8"):
        cantilever(element="tri3", nonlinear=True)
    with pytest.raises(ValueError, match="linear only"):
        cantilever(element="tri3").trace()
