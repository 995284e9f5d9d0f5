"""The weights files that a method runs."""

from pathlib import Path

from eibalm.methods.settings import Method

BOOKKEEPING = True


def find_weights(method: Method, rival_models: Path | None = None) -> dict[str, Path]:
    """Our own by their network, and released ones by their stem. `rival_models` is the only shelf for those."""
    entry = method.solver.entry
    found = {"edgenet": method.weights_of("edgenet")} if method.prior == "net" else {}
    if entry.network:
        found[entry.network] = method.weights_of(entry.network)
    if entry.rival_weights:
        found |= {path.stem: path for path in entry.rival_weights.find(rival_models)}
    return found
