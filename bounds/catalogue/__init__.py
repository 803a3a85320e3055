"""Internal: the claims of the papers, and the shelves beside them, one module each."""

from __future__ import annotations

import importlib

from ..statement import Statement

PAPERS = ("dfinito", "svrg", "hsgd", "lastiter", "shuffle", "classic", "new")
EVERYTHING = (*PAPERS, "known")  # the shelves run only when they are asked for


def load_catalogue(papers: tuple[str, ...] = PAPERS) -> dict[str, Statement]:
    modules = [importlib.import_module(f".{paper}", __name__) for paper in papers]
    return {claim.id: claim for module in modules for claim in module.CLAIMS}
