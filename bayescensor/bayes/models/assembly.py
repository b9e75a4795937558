"""Putting a definition in a `pm.Model` of its own."""

from collections.abc import Callable, Mapping, Sequence

import pymc as pm

from bayescensor.silence import quiet

Definition = Callable[[], None]  # adds variables to the current model


def axis(name: str, labels: Sequence[object]) -> str:
    """Add a coordinate to the current model, and give its name there."""
    model = pm.modelcontext(None)
    model.add_coord(model.name_for(name), labels)
    return str(model.name_for(name))


def alone(definition: Definition) -> pm.Model:
    # Without model=None, it would join any model that the caller has open.
    with quiet(), pm.Model(model=None) as model:
        definition()
    return model


def side_by_side(definitions: Mapping[str, Definition]) -> pm.Model:
    """Groups that share nothing.

    The first group's variables start with `group_0::`, and so on. Each scalar is also gathered
    under its plain name, along the dimension `group`.
    """
    with quiet(), pm.Model(coords={"group": list(definitions)}, model=None) as model:
        parts = []
        for index, definition in enumerate(definitions.values()):
            with pm.Model(f"group_{index}") as part:
                definition()
            parts.append(part)
        for variable in [*parts[0].free_RVs, *parts[0].deterministics]:
            if variable.ndim == 0:
                name = parts[0].name_of(variable.name)
                pm.Deterministic(name, pm.math.stack([part[name] for part in parts]), dims="group")
    return model
