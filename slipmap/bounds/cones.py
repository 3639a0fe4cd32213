"""The cone program behind both bounds: stresses that obey linear equations and Mohr-Coulomb.

Tension is positive. With cohesion and tan φ both divided by F, a Mohr circle of radius r about the total
pressure p is admissible when

    r·√(F² + tan²φ) ≤ c + (p − u)·tan φ.

That is convex in the stresses but not in F. So F is fixed at a trial value, and the program maximises a
margin m: the right side less m times a rough estimate of itself must still suffice. The bound is the F at
which m = 0, and the dual solution gives dm/dF for Newton's method.
"""

from dataclasses import dataclass

import clarabel
import numpy as np
from scipy import sparse

from slipmap.arrays import Floats

#: Stresses are stored as (xx, √2·xy, yy, √2·xz, √2·yz, zz), the order of the solver's semidefinite cone.
BASIS = np.zeros((6, 3, 3))
for _index, (_row, _column) in enumerate([(0, 0), (0, 1), (1, 1), (0, 2), (1, 2), (2, 2)]):
    BASIS[_index, _row, _column] = BASIS[_index, _column, _row] = 1 if _row == _column else 0.5**0.5
IDENTITY = np.einsum("kii->k", BASIS)

_LARGEST_MARGIN = 0.9


@dataclass(frozen=True)
class Strengths:
    """The strength at a set of points, in units of the mesh's stress scale.

    Attributes
    ----------
    intercept : array
        c − u·tan φ.
    tan_phi : array
    estimate : array
        A rough value of the whole strength, which the margin multiplies.
    """

    intercept: Floats
    tan_phi: Floats
    estimate: Floats

    def __len__(self) -> int:
        return len(self.intercept)


@dataclass(frozen=True)
class Program:
    """Equations on the unknowns, which are in this order: stresses, contact tractions, free reactions.

    Attributes
    ----------
    matrix, loads
        ``matrix @ unknowns = loads``.
    nodes : Strengths
        Of the points that have a stress, six unknowns each.
    contacts : Strengths
        Of the points that have a traction on a support: normal, then two shear components.
    redundant : bool
        Whether some equations may follow from the others.
    """

    matrix: sparse.csr_array
    loads: Floats
    nodes: Strengths
    contacts: Strengths
    redundant: bool = False


@dataclass(frozen=True)
class Optimum:
    """A solved program.

    Attributes
    ----------
    stress : (nodes, 3, 3) array
    multipliers : array
        Of the equations: the velocities of the mechanism, to some scale.
    flow : (nodes,) array
        The plastic work at each node, to some scale.
    root : float
        Newton's estimate of the F at which the margin vanishes.
    """

    stress: Floats
    multipliers: Floats
    flow: Floats
    root: float


def solve_program(program: Program, fos: float) -> Optimum | None:
    """Maximise the margin at a trial F. Return None if the solver finds no finite point.

    The solver's own verdict is not trusted any further: the caller checks the fields.
    """
    nodes, equations = len(program.nodes), len(program.loads)
    rows, limits = _yield_rows(program, fos)
    width = rows.shape[1]
    margin = sparse.csr_array(([1.0], ([0], [width - 1])), shape=(1, width))
    padding = sparse.csr_array((equations, width - program.matrix.shape[1]))
    matrix = sparse.vstack([sparse.hstack([program.matrix, padding]), margin, rows], format="csc")
    matrix.eliminate_zeros()
    cones = [clarabel.ZeroConeT(equations), clarabel.NonnegativeConeT(1)]
    cones += [clarabel.PSDTriangleConeT(3)] * (2 * nodes)
    cones += [clarabel.SecondOrderConeT(3)] * len(program.contacts)
    right = np.concatenate([program.loads, [_LARGEST_MARGIN], limits])
    result = clarabel.DefaultSolver(
        sparse.csc_array((width, width)),
        -margin.toarray()[0],
        matrix,
        right,
        cones,
        _settings(program.redundant),
    ).solve()
    unknowns, duals = np.array(result.x), np.array(result.z)
    if "Infeasible" in str(result.status) or not np.all(np.isfinite(unknowns)):
        return None

    # By the envelope theorem, dm/dF is the duals times the change of the slacks at fixed unknowns.
    step = 1e-5 * fos
    next_rows, next_limits = _yield_rows(program, fos + step)
    loss = -duals[equations + 1 :] * (next_limits - limits - (next_rows - rows) @ unknowns) / step
    root = fos + unknowns[-1] / max(loss.sum(), 1e-9)
    flow = loss[6 * nodes : 12 * nodes].reshape(nodes, 6).sum(axis=1)
    stress = np.einsum("nk,kij->nij", unknowns[: 6 * nodes].reshape(-1, 6), BASIS)
    return Optimum(stress, duals[:equations], flow, float(np.clip(root, fos / 2, fos * 2)))


def _settings(redundant: bool) -> clarabel.DefaultSettings:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.direct_solve_method = "faer"
    settings.chordal_decomposition_enable = False
    # Only feasibility makes a bound; a gap to the optimum merely widens the bracket by as much.
    settings.tol_gap_abs = settings.tol_gap_rel = 3e-4
    settings.tol_feas = 1e-6
    # Redundant equations break the factorisation unless this is large, but it adds to the duals' residual.
    settings.static_regularization_constant = 1e-7 if redundant else 1e-9
    # Refinement doubles the time of a solve, and the residuals are small enough without it.
    settings.iterative_refinement_enable = False
    return settings


def _yield_rows(program: Program, fos: float) -> tuple[sparse.csr_array, Floats]:
    """Return A and b such that b − A·x lies in the cones. One t per node, then the margin, end x."""
    nodes, contacts = program.nodes, program.contacts
    count = len(nodes)
    # With t ≥ σ₁, the criterion is (G + tan φ)·t − (G − tan φ)·σ₃ ≤ 2·strength, where G = √(F² + tan²φ).
    reach = np.hypot(fos, nodes.tan_phi)
    gap = reach - nodes.tan_phi
    spread = sparse.kron(sparse.eye_array(count), IDENTITY[:, None])
    stress = sparse.vstack([sparse.eye_array(6 * count), -sparse.eye_array(6 * count)])
    largest = sparse.vstack([-spread, spread @ sparse.diags_array((reach + nodes.tan_phi) / gap)])
    share = np.concatenate([np.zeros(6 * count), spread @ (2 * nodes.estimate / gap)])
    limits = np.concatenate([np.zeros(6 * count), spread @ (2 * nodes.intercept / gap)])

    # On a support, F·|shear| ≤ strength − normal·tan φ.
    normal = np.array([1.0, 0, 0])
    size = 3 * len(contacts)
    friction = sparse.diags_array(np.kron(contacts.tan_phi / fos + 1, normal) - 1, shape=(size, size))
    reactions = sparse.csr_array((len(limits), program.matrix.shape[1] - 6 * count - size))
    rows = sparse.block_array(
        [
            [stress, None, reactions, largest, share[:, None]],
            [None, friction, None, None, np.kron(contacts.estimate / fos, normal)[:, None]],
        ],
        format="csr",
    )
    return rows, np.concatenate([limits, np.kron(contacts.intercept / fos, normal)])
