"""A slip surface as kernels see it: one row of floats. Checkpoints store these rows.

Positions marked "frame" are metres from the centre, with x uphill and y across, as in the solvers.
"""

CENTER_X = 0  #: m east, local to a ground window
CENTER_Y = 1  #: m north
CENTER_Z = 2
ALONG = 3  #: semi-axes, m
ACROSS = 4
VERTICAL = 5
UPHILL_X = 6  #: unit vector against the sliding direction: east and north parts
UPHILL_Y = 7
TILT = 8  #: radians; positive lowers the downhill end
STRAIGHT = 9  #: half-length of a cylindrical middle part, m
FLOOR_LAYER = 10  #: the layer whose bottom truncates the surface, or -1
FLOOR_Z = 11  #: the elevation that truncates it, or -DEEP
ANCHOR_X = 12  #: frame; the mass is the connected piece nearest this point, or the largest if NaN
ANCHOR_Y = 13
X_MIN = 14  #: frame; a box around the mass
X_MAX = 15
Y_MIN = 16
Y_MAX = 17
FOS = 18
VOLUME = 19  #: m³
AREA = 20  #: in plan, m²
DEPTH = 21  #: greatest vertical depth, m
WEIGHT_X = 22  #: frame; centre of gravity
WEIGHT_Y = 23
BASE_X = 24  #: frame; centroid of the part of the base that the floor leaves untouched
BASE_Y = 25
BASE_Z = 26
FREE_AREA = 27  #: plan area of that part, m²
CUT_OFF = 28  #: greatest depth by which the ellipsoid passes below its floor, m; 0 if whole
COLUMNS = 29  #: columns along each side of the mass when FOS was found
TOE_X = 30  #: frame; where the surface may touch the floor of a gully
TOE_Y = 31
SIZE = 32
