"""The two arrays in which kernels receive a section.

``profile`` has shape (fields, stations) and ``strata`` (STRATA_FIELDS, layers, stations). Elevations
are linear between stations and no two lines cross there. Any other value holds from its station to the next.
In kernels the mass always slides toward −x, so its toe is its first point and its head the last.
"""

X = 0  #: strictly increasing, m
ARC = 1  #: distance along the ground, m
GROUND = 2
WATER = 3  #: elevation of the water table; BOTTOMLESS where dry
KH = 4
SURCHARGE = 5  #: vertical, kPa of plan area
WATER_WEIGHT = 6  #: kN/m³
POND_WEIGHT = 7  #: the same, or zero where a water table above the ground is a pressure only
GRADIENT = 8  #: rise of pore pressure with depth under the water table, kPa/m
FIRST_PARAMETER = 9  #: any further rows are the parameters of `slipmap.physics.models`

BOTTOM = 0  #: never above the layer's top; BOTTOMLESS for the last layer
COHESION = 1
TAN_PHI = 2
UNIT_WEIGHT = 3
SATURATED_WEIGHT = 4
RU = 5
STRATA_FIELDS = 6

#: The fields that are linear between stations.
LINEAR_IN_PROFILE = (X, ARC, GROUND, WATER)
LINEAR_IN_STRATA = (BOTTOM,)

#: An elevation below anything that matters, m. It is finite so that it can be interpolated.
BOTTOMLESS = -1e7
#: How far a surface may stray above the ground, as a share of the ground line's length.
CLEARANCE = 1e-8
