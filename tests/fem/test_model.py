from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from surrel.composites import GLASS_EPOXY, T300_5208, Laminate, Material
from surrel.fem import (
    EdgeLoad,
    Mesh,
    PointLoad,
    Pressure,
    ShellModel,
    Support,
    SurfaceForce,
    Temperature,
)
from surrel.fem._frontal import Factors, Plan

from .models import COUPLED, STEEL, both, cantilever, distorted

P = {"p": Pressure()}


def plate(loads, element="quad8", supports=None, laminate=COUPLED):
    mesh = Mesh.rectangle(2, 1, 4, 2, element=element)
    return ShellModel(mesh, laminate, supports=supports or [Support.clamped("left")], loads=loads)


@both
@pytest.mark.parametrize(
    ("load", "force", "moment"),
    [
        (PointLoad((2, 1, 0), (1, 2, 3), moment=(4, 5, 0)), (1, 2, 3), (7, -1, 3)),
        (EdgeLoad("top", lambda x, y, z: (0, 0, x)), (0, 0, 2), (2, -8 / 3, 0)),
        (EdgeLoad("boundary", (0, 0, 1)), (0, 0, 6), (3, -6, 0)),
        (EdgeLoad(lambda x, y, z: np.isclose(x, 1), (1, 0, 0)), (1, 0, 0), (0, 0, -0.5)),
        (Pressure(3.0, where=lambda x, y, z: x > 1), (0, 0, 3), (1.5, -4.5, 0)),
        (SurfaceForce(lambda x, y, z: (y, 0, 0)), (1, 0, 0), (0, 0, -2 / 3)),
        (Temperature(lambda x, y, z: 1e-3 * x), (0, 0, 0), (0, 0, 0)),
    ],
)
def test_reactions_balance_each_load(element, load, force, moment):
    solution = plate({"F": load}, element).solve()
    forces, moments = np.hsplit(solution.reactions, 2)
    assert_allclose(-forces.sum(axis=0), force, atol=1e-6)
    assert_allclose(-(moments + np.cross(solution.mesh.nodes, forces)).sum(0), moment, atol=1e-6)


def test_cases_add_up_and_count_once_unless_given():
    model = cantilever({"p": Pressure(100.0), "T": Temperature(-1.0)})
    parts = 3 * model.solve(T=0).stress + 2 * model.solve(p=0).stress
    assert_allclose(model.solve(p=3, T=2).stress, parts, atol=1e-3)


@both
@pytest.mark.parametrize("reference", [(1, 0, 0), lambda x, y, z: (1, x, 0)])
def test_repeated_elements_give_what_distinct_ones_do(element, reference):
    mesh = Mesh.rectangle(2, 1, 6, 4, element=element)
    shaken = mesh.nodes + np.random.default_rng(0).normal(0, 1e-9, mesh.nodes.shape) * [1, 1, 0]
    regions = {lambda x, y, z: x < 1: COUPLED, lambda x, y, z: x > 1: Laminate(STEEL, [0], 2e-3)}
    options = {"supports": [Support.clamped("left")], "loads": P, "reference": reference}
    regular, irregular = (
        ShellModel(each, regions, **options).solve().displacements
        for each in (mesh, Mesh(shaken, mesh.elements, node_sets=mesh.node_sets))
    )
    assert_allclose(regular, irregular, atol=1e-6 * np.abs(regular).max())


def test_closed_tube_under_pressure():
    mesh = Mesh.cylindrical_panel(1, 1, (0, 360), 2, 16)
    supports = [Support("left", "ux"), Support((0, 0, 1), ["uy", "uz"]), Support((0, 0, -1), "uy")]
    model = ShellModel(
        mesh, Laminate(STEEL, [90], 1e-3), supports=supports, loads={"p": Pressure()}
    )
    assert_allclose(model.solve(p=1e5).stress[..., 0], 1e8, rtol=5e-3)


@both
def test_regions_have_their_own_laminates(element):
    ply = Material.isotropic(E=1e9, nu=0, Xt=1e7, Xc=1e7, Yt=1e7, Yc=1e7, S=1e7)
    regions = {
        lambda x, y, z: x < 1: Laminate(ply, [0, 0], 1e-3),
        lambda x, y, z: x > 1: Laminate(ply, [0], 1e-3),
    }
    model = plate({"N": EdgeLoad("right", (1e3, 0, 0))}, element, laminate=regions)
    solution = model.solve()
    assert_allclose(solution.displacement_at((1.7, 0.3, 0)), [1.2e-3, 0, 0], atol=1e-12)
    assert_allclose(solution.stress_at((1, 0.3, 0))[..., 0], 5e5)
    assert_allclose(solution.stress_at((1.5, 0.5, 0))[:, 0, 0], [1e6, np.nan])
    assert solution.critical().ratio == pytest.approx(10)
    assert solution.critical().position[0] > 1
    assert model.solve(t3=4e-3).critical().ratio == pytest.approx(20)


def test_critical_point_is_the_tension_face_at_the_root():
    laminate = Laminate(T300_5208, "[90/0]s", 1e-3)
    critical = plate({"p": Pressure()}, laminate=laminate).solve().critical(criterion="max_stress")
    assert (critical.ply, critical.face) == (0, "bottom")
    assert critical.position[0] < 0.1


def test_reference_may_vary_with_place():
    """Hoop fibres on a ring are radial fibres turned by 90 degrees."""
    mesh = Mesh.mapped(lambda u, v: ((1 + u) * np.cos(v), (1 + u) * np.sin(v), 0), 2, 3)
    hoop, radial = (
        ShellModel(
            mesh,
            Laminate(T300_5208, [angle], 1e-2),
            supports=[Support.clamped("left")],
            loads={"p": Pressure()},
            reference=reference,
        ).solve()
        for angle, reference in [(0, lambda x, y, z: (-y, x, 0)), (90, lambda x, y, z: (x, y, 1))]
    )
    assert_allclose(hoop.stress, radial.stress, atol=1e-3)


@given(st.integers(0, 2**31), st.integers(1, 7), st.sampled_from([0.0, 30.0]))
def test_solver_and_its_count_of_negative_eigenvalues(seed, n, shift):
    rng, mesh = np.random.default_rng(seed), distorted(n, "tri3")
    dofs = (6 * mesh.elements[..., None] + np.arange(6)).reshape(-1, 18)
    free = rng.random(dofs.max() + 1) < 0.7
    roots = rng.normal(size=(len(dofs), 18, 30))
    matrices, dense = roots @ roots.mT - shift * np.eye(18), np.zeros((len(free), len(free)))
    np.add.at(dense, (dofs[:, :, None], dofs[:, None]), matrices)
    factors = Factors(Plan(dofs, free, mesh.nodes[mesh.elements]), matrices, definite=False)
    loads = rng.normal(size=(2, len(free)))
    assert_allclose((factors.solve(loads) @ dense)[:, free], loads[:, free], atol=1e-6)
    assert factors.n_negative == (np.linalg.eigvalsh(dense[free][:, free]) < 0).sum()


def two_plates():
    one = Mesh.rectangle(1, 1, 1, 1)
    nodes = np.vstack([one.nodes, one.nodes + np.array([3, 0, 0])])
    mesh = Mesh(nodes, np.vstack([one.elements, one.elements + 8]))
    supports = [Support.clamped(lambda x, y, z: x == 0)]
    return ShellModel(mesh, COUPLED, supports=supports, loads={"p": Pressure()})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: plate(P, supports=[Support.simple("boundary")]), r"mechanism.*x \(ux\) and y"),
        (
            lambda: plate(P, supports=[Support.pinned("right")]),
            r"mechanism.*rotate about the axis along \(0, 1, 0\) through \(2, 0.5, 0\)",
        ),
        (two_plates, r"mechanism: the part with node 8 at \(3, 0, 0\)"),
        (
            lambda: plate(
                {"P": PointLoad((2, 0, 0), (0, 1, 0))}, supports=[Support.clamped((0, 0, 0))]
            ).solve(),
            r"mechanism near \(0\.0",
        ),
        (
            lambda: plate(P, supports=[Support.clamped(lambda x, y, z: x < 0)]),
            r"supports\[0\] holds no node.*\(2, 1, 0\)",
        ),
        (lambda: plate(P, supports=[Support.clamped("root")]), "no set 'root'.*'left'"),
        (lambda: plate(P, supports=["left"]), "must be a Support"),
        (lambda: Support("left", ["w"]), "dofs must list"),
        (
            lambda: plate({"P": PointLoad((2, 0.9, 0))}),
            r"load 'P'.*no node at \(2, 0.9, 0\).*\(2, 1, 0\)",
        ),
        (lambda: plate({"N": EdgeLoad((2, 1, 0))}), "load 'N'.*no whole edge"),
        (lambda: plate({"p": Pressure(where=lambda x, y, z: x > 5)}), "no element centre"),
        (lambda: plate({"p": Pressure(np.nan)}), "value must be a finite number"),
        (lambda: plate({"p": Pressure("high")}), "value must be a finite number"),
        (lambda: plate({"g": SurfaceForce((0, 1))}), "three finite numbers"),
        (lambda: plate({"g": SurfaceForce(lambda x, y, z: x)}), "three finite components"),
        (lambda: plate({"p": 1.0}), "must be a load"),
        (lambda: plate({"S": Pressure()}), "cannot be named 'S'"),
        (lambda: plate(Pressure()), "loads must be a dict"),
        (lambda: plate(P).solve(q=1), "Unknown variable 'q'.*'p'"),
        (lambda: plate(P).solve(E1=-1), "must be positive"),
        (lambda: plate(P).solve().displacement_at((3, 0, 0)), r"\(3, 0, 0\) is not on the mesh"),
        (lambda: plate(P, laminate=Laminate(GLASS_EPOXY, [0], 1e-3)).solve(), "needs G23"),
        (lambda: plate(P, laminate=T300_5208), "must be a Laminate"),
        (lambda: plate(P, laminate={lambda x, y, z: x < 1: COUPLED}), "is in 0 of the"),
        (lambda: cantilever(reference=(0, 0, 0)), "is normal to the shell at"),
        (lambda: ShellModel("wing.msh", COUPLED, supports=[], loads=P), "must be a Mesh"),
    ],
)
def test_bad_models_say_what_and_where(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()


def test_triangles_need_no_transverse_shear_moduli():
    with_moduli, without = (
        plate(P, "tri3", laminate=Laminate(ply, [0, 45], 1e-3)).solve().displacements
        for ply in (T300_5208, replace(T300_5208, G13=None, G23=None))
    )
    assert_allclose(without, with_moduli)


@pytest.mark.parametrize("thickness", [1e-7, 1e-9, 1e-12])
def test_lost_precision_is_an_error(thickness):
    with pytest.raises(ValueError, match="working precision"):
        plate(P, laminate=Laminate(STEEL, [0], thickness)).solve()


@both
@pytest.mark.parametrize("stacking", ["[0/30/-45]s", "[0/30/-45]"])
def test_loads_apart_add_up_to_the_loads_together(element, stacking):
    """Alone on a symmetric plate, each leaves half of the motions out of the equations."""
    loads = {"p": Pressure(1e3), "N": EdgeLoad("right", (1e4, 3e3, 0))}
    mesh, laminate = distorted(3, element), Laminate(T300_5208, stacking, 2e-3)
    models = [
        ShellModel(mesh, laminate, supports=[Support.clamped("left")], loads=chosen)
        for chosen in ({"p": loads["p"]}, {"N": loads["N"]}, loads)
    ]
    bent, stretched, together = (model.solve() for model in models)
    for result in "displacements", "reactions", "stress":
        whole = getattr(together, result)
        parts = getattr(bent, result) + getattr(stretched, result)
        assert_allclose(parts, whole, atol=1e-8 * np.abs(whole).max())
    solved_for = [motions for model in models[:2] for motions in model._layout._plans]
    assert solved_for == ([(2, 3, 4), (0, 1, 5)] if "s" in stacking else [tuple(range(6))] * 2)
