"""The weights in a long step; see `stiff_response`."""

ELASTIC_WEIGHT = 0.5  # β
LAG = 0.2  # λ
VISCOUS_WEIGHT = 0.6  # θ
