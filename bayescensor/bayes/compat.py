"""Everything that differs between PyMC 5 with ArviZ 0.23, and PyMC 6 with ArviZ 1."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata
from typing import Any

from bayescensor._version import __version__

_LIBRARIES = ("pymc", "pytensor", "nutpie", "arviz", "numpy", "scipy", "pandas", "xarray")


@contextmanager
def quiet() -> Iterator[None]:
    """Silence the libraries' notices about their future, and about BLAS, which is not used."""
    disabled = logging.root.manager.disable
    logging.disable(max(disabled, logging.WARNING))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logging.disable(disabled)


def versions() -> dict[str, str]:
    return {"bayescensor": __version__} | {name: metadata.version(name) for name in _LIBRARIES}


def _old_arviz() -> bool:
    return metadata.version("arviz").startswith("0.")


def for_arviz(tree: Any) -> Any:
    """A DataTree as what the installed ArviZ takes."""
    if not _old_arviz():
        return tree
    with quiet():
        import arviz

        return arviz.InferenceData.from_datatree(tree)


def loo(inference: Any) -> Any:
    with quiet():
        import arviz

        return arviz.loo(inference, pointwise=True)


def compare(results: dict[str, Any]) -> Any:
    """Rank LOO results, with the same columns on both generations."""
    with quiet():
        import arviz

        table = arviz.compare(results).rename(columns={"elpd_loo": "elpd", "p_loo": "p"})
    exact = {name: r.elpd_loo if _old_arviz() else r.elpd for name, r in results.items()}
    table["elpd"] = [float(exact[name]) for name in table.index]
    table["elpd_diff"] = table["elpd"].max() - table["elpd"]
    table["unreliable_rows"] = [int((results[name].pareto_k > 0.7).sum()) for name in table.index]
    return table[["elpd", "se", "p", "elpd_diff", "dse", "weight", "unreliable_rows"]]


def draw_trace(tree: Any, name: str, ax: Any) -> None:
    """ArviZ's trace plot of one scalar, on the given axes."""
    with quiet():
        import arviz
        import numpy as np
        import xarray

        if _old_arviz():
            spare = ax.inset_axes([0, 0, 1, 1])  # for the density, which cannot be switched off
            axes = np.array([[spare, ax]])
            arviz.plot_trace(
                for_arviz(tree), var_names=[name], axes=axes, compact=False, show=False
            )
            spare.remove()
            return
        viz = xarray.DataTree.from_dict(
            {"/": xarray.Dataset({"figure": ((), np.array(ax.figure))})}
        )
        viz["plot"] = xarray.Dataset({name: ((), np.array(ax, dtype=object))})
        data = tree["posterior"].to_dataset()[[name]]
        colours = [f"C{chain}" for chain in range(data.sizes["chain"])]
        collection = arviz.PlotCollection(
            data, viz, aes={"color": ["chain"]}, backend="matplotlib", color=colours
        )
        arviz.plot_trace(tree, var_names=[name], plot_collection=collection)
