"""Why a surface has no factor of safety. Kernels return these codes beside NaN."""

OK = 0
NO_MASS = 1
OFF_DATA = 2
OVERHANG = 3
TOO_SMALL = 4
TOO_LARGE = 5
UNRESOLVED = 6
NO_DRIVING_FORCE = 7
SMALL_M_ALPHA = 8
NOT_CONVERGED = 9
INADMISSIBLE = 10
FLOW_RULE = 11
OPPOSED_SLIDING = 12

#: Name and meaning of each code, in the order of the codes. The names appear in outputs.
REASONS = {
    "ok": "solved",
    "no_mass": "the surface does not cut the ground",
    "off_data": "the mass reaches missing data or the edge of the DEM",
    "overhang": "the surface overhangs: the ground stands above the ellipsoid's widest level",
    "too_small": "the mass is below a size limit",
    "too_large": "the mass is above a size limit",
    "unresolved": "F keeps changing as the columns are refined",
    "no_driving_force": "nothing drives the mass in the direction of sliding",
    "small_m_alpha": "the base rises so steeply at the toe that its normal force is unreliable",
    "not_converged": "the equations did not converge",
    "inadmissible": "the only solution found needs forces that the ground cannot carry",
    "flow_rule": "no velocity field that obeys the flow rule was found",
    "opposed_sliding": "parts of the mass slide against each other, so it has no one F",
}
NAMES = tuple(REASONS)
COUNT = len(NAMES)
