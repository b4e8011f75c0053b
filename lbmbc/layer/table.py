"""The links of a layer as tables for users."""

import numpy as np

from lbmbc.analysis.strength import strength
from lbmbc.exact.methods import Table
from lbmbc.layer.links import Links
from lbmbc.layer.strong import gentle
from lbmbc.schemes.scheme import Scheme

COLUMNS = ("s0", "sigma", "alpha", "damping", "nonlinear")


def link_tables(scheme: Scheme, links: Links) -> dict[str, Table]:
    """One row for each link and the node that it leads to, going outward.

    `links` serves a solver that has neither viscosity nor drag. If these links have them, they are
    the table `strong_links`, and `links` is a gentler layer.
    """

    def table(own: Links, names: tuple[str, ...], axis: str) -> Table:
        values = np.column_stack([getattr(own, name) for name in names])
        return Table(values, (axis, "column"), {"columns": np.array(names, dtype="S")})

    if not (links.viscosity.any() or links.drag.any()):
        return {"links": table(links, COLUMNS, "link")}
    metric, flow, _ = strength(scheme)
    strong = table(links, Links._fields, "node")
    measures = {"metric": metric, "speed": np.array(np.linalg.norm(flow))}
    return {
        "links": table(gentle(links), COLUMNS, "link"),
        "strong_links": strong._replace(attributes={**strong.attributes, **measures}),
    }
