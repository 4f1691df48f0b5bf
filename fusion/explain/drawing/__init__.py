"""Pictures of plans and profiles. Only these modules import matplotlib."""
