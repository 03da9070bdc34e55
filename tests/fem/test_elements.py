from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from surrel.composites import Laminate, Material
from surrel.fem import EdgeLoad, Mesh, PointLoad, Pressure, ShellModel, Support, Temperature
from surrel.fem._equilibrium import Tangent
from surrel.fem._model import ELEMENTS

from .models import COUPLED, STEEL, both, cantilever, distorted
from .test_cases import CASES, navier_plate


def resultant(name):
    """The loads on the edges of the unit square that make one resultant uniform."""
    tensor = np.zeros((3, 3))
    i, j = ("xy".index(axis) for axis in (name[1], name[-1]))
    tensor[i, j] = tensor[j, i] = 1
    outward = {"left": (-1, 0, 0), "right": (1, 0, 0), "bottom": (0, -1, 0), "top": (0, 1, 0)}
    if name[0] == "N":
        return [EdgeLoad(edge, tensor @ n) for edge, n in outward.items()]
    return [EdgeLoad(edge, moment=np.cross((0, 0, 1), tensor @ n)) for edge, n in outward.items()]


@both
@pytest.mark.parametrize("name", ["Nx", "Ny", "Nxy", "Mx", "My", "Mxy", "delta_T"])
def test_patch_on_a_distorted_mesh_agrees_with_lamination_theory(name, element):
    model = ShellModel(
        distorted(3, element),
        COUPLED,
        supports=[
            Support.pinned((0, 0, 0)),
            Support((1, 0, 0), ["uy", "uz"]),
            Support((0, 1, 0), "uz"),
        ],
        loads={name: Temperature() if name == "delta_T" else resultant(name)},
    )
    solution, expected = model.solve(**{name: 7.0}), COUPLED.solve(**{name: 7.0})
    for field in ("stress", "midplane_strain", "curvature"):
        actual, exact = getattr(solution, field), getattr(expected, field)
        assert np.abs(actual - exact).max() < 1e-7 * np.abs(exact).max()
    assert_allclose(solution.reactions, 0, atol=1e-5)
    assert solution.critical().ratio == pytest.approx(COUPLED.strength_ratio(**{name: 7.0}))


@both
@pytest.mark.parametrize("n", [1, 2])
@pytest.mark.parametrize("curved", [0, 1])
def test_exactly_six_rigid_body_modes(element, n, curved):
    def surface(u, v):
        return u + 0.3 * u * v, v + 0.1 * u, curved * (0.3 * u * u + 0.2 * u * v - 0.1 * v * v)

    elements = ELEMENTS[element](Mesh.mapped(surface, n, n, element=element), (1, 0, 0))
    size = 6 * len(elements.nodes)
    B = np.zeros((len(elements.dofs), elements.strain_matrix[0, ..., 0].size, size))
    for rows, matrix, dofs in zip(B, elements.strain_matrix, elements.dofs, strict=True):
        rows[:, dofs] = matrix.reshape(len(rows), -1)
    B = B.reshape(-1, size)
    assert size - np.linalg.matrix_rank(B, tol=1e-3) == 6
    for shift, spin in np.eye(6).reshape(6, 2, 3):
        motion = np.hstack(np.broadcast_arrays(shift + np.cross(spin, elements.nodes), spin))
        assert_allclose(B @ motion.ravel(), 0, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "element", "sizes", "order"),
    [
        ("navier_0_90_ah10_sinusoidal_fsdt", "quad8", (4, 8, 16), 4),
        ("navier_0_90_ah100_sinusoidal_fsdt", "quad8", (4, 8, 16), 4),
        ("navier_0_90_ah100_sinusoidal_clpt", "tri3", (8, 16, 32), 2),
    ],
)
def test_rate_of_convergence(name, element, sizes, order):
    exact = CASES[name]["expected"]["w_centre"]["value"]
    w = [navier_plate(CASES[name], n, element).displacement_at((0.5, 0.5, 0))[2] for n in sizes]
    errors = np.abs(np.array(w) - exact)
    assert_allclose(np.log2(errors[:-1] / errors[1:]), order, atol=0.3)


@pytest.mark.parametrize("thickness", [1e-2, 1e-3, 1e-4, 1e-5])
def test_no_shear_locking_on_a_distorted_mesh(thickness):
    laminate = Laminate(STEEL, [0], thickness)
    supports, loads = [Support.clamped("boundary")], {"p": Pressure()}
    solution = ShellModel(distorted(8, "quad8"), laminate, supports=supports, loads=loads).solve()
    w = solution.displacement_at((0.5, 0.5, 0))[2]
    assert w * laminate.abd[3, 3] == pytest.approx(0.00126532, rel=0.01)  # Timoshenko's plate


@both
@pytest.mark.parametrize(("thickness", "deflection"), [(0.32, 5.424e-3), (0.0032, 5256)])
def test_no_membrane_locking_in_the_twisted_beam(element, thickness, deflection):
    def helicoid(u, v):
        return (
            12 * u,
            1.1 * (v - 0.5) * np.cos(u * np.pi / 2),
            1.1 * (v - 0.5) * np.sin(u * np.pi / 2),
        )

    model = ShellModel(
        Mesh.mapped(helicoid, 24, 4, element=element),
        Laminate(Material.isotropic(E=29e6, nu=0.22), [0], thickness),
        supports=[Support.clamped("left")],
        loads={"P": EdgeLoad("right", (0, 0, 1 / 1.1))},
    )
    assert model.solve().displacement_at((12, 0, 0))[2] == pytest.approx(deflection, rel=0.015)


@both
def test_fold_carries_moments(element):
    """An L-shaped frame: each arm bends, and the upright's rotation swings the other."""
    mesh = Mesh.mapped(
        lambda u, v: (np.maximum(2 * u - 1, 0), 0.05 * v, np.minimum(2 * u, 1)),
        24,
        1,
        element=element,
    )
    laminate = Laminate(Material.isotropic(E=200e9, nu=0), [0], 2e-3)
    loads = {"P": EdgeLoad("right", (0, 0, 1))}
    model = ShellModel(
        mesh, laminate, supports=[Support.clamped("left")], loads=loads, reference=(0, 1, 0)
    )
    w = model.solve().displacement_at((1, 0.025, 1))[2]
    assert w == pytest.approx(4 / 3 / laminate.abd[3, 3], rel=2e-3)


@both
@given(seed=st.integers(0, 2**31))
def test_results_ignore_numbering_placement_and_units(element, seed):
    rng = np.random.default_rng(seed)
    mesh = Mesh.mapped(lambda u, v: (u, v * (1 - 0.5 * u), 0.2 * u * v), 3, 2, element=element)

    def solve(mesh, R, scale):
        model = ShellModel(
            mesh,
            Laminate(COUPLED.materials, COUPLED.angles, COUPLED.thicknesses * scale),
            supports=[Support.clamped("root")],
            loads={"p": Pressure(), "P": PointLoad("tip", R @ [1, 2, 3] * scale**2)},
            reference=R @ [1, 0.3, 0],
        )
        return model.solve()

    sets = {"root": mesh.node_sets["left"], "tip": mesh.node_sets["right"]}
    first = solve(Mesh(mesh.nodes, mesh.elements, node_sets=sets), np.eye(3), 1)
    R, order = (
        Rotation.from_rotvec(rng.normal(size=3)).as_matrix(),
        rng.permutation(len(mesh.nodes)),
    )
    number, turn = np.argsort(order), [1, 2, 3, 0, 5, 6, 7, 4] if element == "quad8" else [1, 2, 0]
    elements = np.array([row[turn] if rng.random() < 0.5 else row for row in number[mesh.elements]])
    sets = {name: number[nodes] for name, nodes in sets.items()}
    second = solve(Mesh(1e3 * (mesh.nodes[order] @ R.T + 5), elements, node_sets=sets), R, 1e3)
    size = np.abs(first.displacements).max()
    assert_allclose(second.displacements[number] @ R / 1e3, first.displacements, atol=1e-6 * size)
    assert_allclose(second.element_ratios(), first.element_ratios(), rtol=1e-6)


def test_tangent_is_the_derivative_of_the_forces():
    model = cantilever({"p": Pressure(1e6)}, n=1, nonlinear=True)
    problem = model._equilibrium({}, model._regions({}))
    elements, rng = problem.elements, np.random.default_rng(0)
    state = problem.unloaded().advanced(0.05 * rng.normal(size=54), 1.0, problem.heat)
    state = replace(state, strain=elements.deform(state.moved, state.turned)[0])
    moved = [
        [state.advanced(h * step, 1.0, state.strain) for step in np.eye(54)] for h in (1e-6, -1e-6)
    ]
    ahead, behind = np.array([[Tangent(problem, each).residual for each in row] for row in moved])
    slope, tangent = (behind - ahead) / 2e-6, Tangent(problem, state)
    expected = ((slope + slope.T) / 2)[np.ix_(elements.dofs[0], elements.dofs[0])]
    assert_allclose((tangent.material + tangent.stress)[0], expected, atol=1e-9 * expected.max())


def test_large_rigid_rotation_strains_nothing():
    elements = ELEMENTS["quad8"](Mesh.cylindrical_panel(1, 1, (0, 60), 2, 2), (1, 0, 0))
    turned = Rotation.from_rotvec([1, 2, -0.5]).as_matrix() - np.eye(3)
    strains = elements.deform(
        elements.nodes @ turned.T, np.tile(turned, (len(elements.nodes), 1, 1))
    )[0]
    assert_allclose(strains, 0, atol=1e-13)
