"""The links of a layer as a table for users."""

import numpy as np

from lbmbc.exact.methods import Table
from lbmbc.layer.links import Links

COLUMNS = ("s0", "sigma", "alpha", "damping", "nonlinear")


def link_tables(links: Links) -> dict[str, Table]:
    """One row for each link and the node that it leads to, going outward."""
    values = np.column_stack([getattr(links, name) for name in COLUMNS])
    return {"links": Table(values, ("link", "column"), {"columns": np.array(COLUMNS, dtype="S")})}
