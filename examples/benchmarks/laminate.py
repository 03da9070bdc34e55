"""Time first-ply failure with twelve random variables (study D) beside the `composites` package.

The peer only builds the ABD matrix of each sample, with its shear correction switched off. The
solve, the ply stresses and Tsai-Wu are added in NumPy, as its users must, and timed apart.
"""

import numpy as np
from _timing import best_time, print_machine, scale_argument
from composites import laminated_plate

from surrel.composites import GLASS_EPOXY, FirstPlyFailure, Laminate

N, N_PEER = scale_argument(__doc__) * np.array([200_000, 2_000])
ply = GLASS_EPOXY
laminate = Laminate(ply, "[0/45]s", ply_thickness=1e-3)
g = FirstPlyFailure(laminate)

rng = np.random.default_rng(0)
angles = rng.normal(laminate.angles, 2, (N, 4))
thicknesses = 1e-3 * rng.lognormal(0, 0.01, (N, 4))
loads = [100e3, 200e3, 40e3, 0.1] * rng.lognormal(-0.02, 0.2, (N, 4))
names = [f"{name}{k}" for name in ("theta", "t") for k in range(1, 5)] + ["Nx", "Ny", "Nxy", "Mx"]
variables = dict(zip(names, np.hstack([angles, thicknesses, loads]).T.copy(), strict=True))

constants = (ply.E1, ply.E2, ply.nu12, ply.G12, ply.G13, ply.G13)
Q = Laminate(ply, [0], 1.0).abd[:3, :3]
linear = np.array([1 / ply.Xt - 1 / ply.Xc, 1 / ply.Yt - 1 / ply.Yc, 0])
quadratic = np.diag([1 / (ply.Xt * ply.Xc), 1 / (ply.Yt * ply.Yc), 1 / ply.S**2])
quadratic[0, 1] = -np.sqrt(quadratic[0, 0] * quadratic[1, 1])


def peer_stiffness(i):
    stack, t = angles[i].tolist(), thicknesses[i].tolist()
    return laminated_plate(stack, plyts=t, laminaprop=constants, shear_correction=None).ABD


def peer_margins(i):
    deformation = np.linalg.solve(peer_stiffness(i), [*loads[i], 0, 0])
    top = np.cumsum(thicknesses[i]) - thicknesses[i].sum() / 2
    strain = deformation[:3] + np.array([top - thicknesses[i], top])[..., None] * deformation[3:]
    c, s = np.cos(np.radians(angles[i])), np.sin(np.radians(angles[i]))
    turn = [[c * c, s * s, c * s], [s * s, c * c, -c * s], [-2 * c * s, 2 * c * s, c * c - s * s]]
    stress = np.einsum("ijp,fpj->fpi", turn, strain) @ Q
    a, b = (stress @ quadratic * stress).sum(axis=-1), stress @ linear
    return np.log(2 / (b + np.sqrt(b * b + 4 * a))).min(axis=0)


def microseconds(work, samples):
    return best_time(work, repeats=10)[0] / samples * 1e6


print_machine()
np.testing.assert_allclose(g(**variables)[:50], [peer_margins(i) for i in range(50)], atol=1e-9)
ours = microseconds(lambda: g(**variables), N)
print(f"surrel                        {ours:8.2f} us a sample")
for label, peer in [("with stresses", peer_margins), ("ABD alone", peer_stiffness)]:
    theirs = microseconds(lambda peer=peer: [peer(i) for i in range(N_PEER)], N_PEER)
    print(f"composites, {label:17} {theirs:8.2f} us a sample, {theirs / ours:.0f} times as long")

few = {name: values[:13] for name, values in variables.items()}
one_design = {name: few[name] for name in names[8:]} | {"t1": 2e-3}
for label, batch in [("random plies", few), ("one design", one_design)]:
    each = microseconds(lambda batch=batch: [g(**batch) for _ in range(200)], 200)
    print(f"13 samples, {label:17} {each:8.2f} us a call")
