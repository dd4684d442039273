"""Lays an array with named or labelled axes, of xarray or pandas, on another such array."""

from typing import Any, NamedTuple

import numpy as np

from ._calls import Array


class _Axis(NamedTuple):
    name: Any  # None where the user gave none
    labels: Any  # a pandas Index, or None
    length: int

    def is_numbered(self) -> bool:
        """Whether its labels are only the positions that pandas gives by default."""
        return self.labels is None or self.labels.tolist() == list(range(self.length))


def _axes_of(array: Any) -> list[_Axis] | None:
    # A DataFrame's columns are attributes too, so it is the type that is asked.
    if hasattr(type(array), "iloc"):
        return [_Axis(labels.name, labels, len(labels)) for labels in array.axes]
    if hasattr(type(array), "dims"):
        indexes = getattr(array, "indexes", {})
        return [_Axis(None if name == f"dim_{at}" else name, indexes.get(name), length)
                for at, (name, length) in enumerate(zip(array.dims, array.shape))]
    return None


def _positions(axis: _Axis, model: _Axis) -> list[int] | None:
    """Where each of the model's labels is along the axis, if each is there once."""
    if axis.labels is None or model.labels is None:
        return None
    if axis.labels.equals(model.labels):
        return list(range(axis.length))
    own, wanted = axis.labels.tolist(), model.labels.tolist()
    spellings = [(own, wanted)]
    if axis.labels.dtype.kind == model.labels.dtype.kind == "f":
        # One file's coordinates are often another's in single precision.
        spellings.append((np.array(own, "f4").tolist(), np.array(wanted, "f4").tolist()))
    for own, wanted in spellings:
        places = {label: at for at, label in enumerate(own)}
        if len(places) == len(own) and len(set(wanted) & places.keys()) == len(wanted):
            return [places[label] for label in wanted]
    return None


def _match(axes: list[_Axis], models: list[_Axis]) -> list[int | None]:
    """The model's axis for each axis: by its name, else by its labels, else by its place."""
    names = [model.name for model in models]
    matches = [names.index(axis.name) if axis.name is not None and names.count(axis.name) == 1
               else None for axis in axes]
    for at, axis in enumerate(axes):
        if matches[at] is not None or axis.labels is None:
            continue
        alike = [other for other, model in enumerate(models)
                 if other not in matches and axis.length == model.length
                 and _positions(axis, model) is not None]
        if len(alike) == 1:
            matches[at] = alike[0]
    for at, axis in enumerate(axes):
        if (matches[at] is None and len(axes) == len(models) and at not in matches
                and (axis.name is None or names[at] is None or axis.name == names[at])):
            matches[at] = at
    return matches


def _title(axis: _Axis, at: int) -> str:
    return f"axis {at + 1}" if axis.name is None else f"axis '{axis.name}'"


def _in_order(values: Array, at: int, axis: _Axis, model: _Axis, name: str) -> Array:
    """With the entries along one axis in the order of the model's labels."""
    positions = _positions(axis, model)
    if positions is not None and (axis.length == model.length or not model.is_numbered()):
        return values if positions == list(range(axis.length)) else values.take(positions, at)
    if axis.length == 1:
        return values
    if axis.length != model.length:
        raise ValueError(f"{name}: its {_title(axis, at)} has {axis.length} entries, "
                         f"but x's has {model.length}")
    if not any(side.labels is None or (side.name is None and side.is_numbered())
               for side in (axis, model)):
        raise ValueError(f"{name}: the labels along its {_title(axis, at)} are not x's, or repeat "
                         "in another order; to go by position, give a NumPy array")
    return values


def aligned(name: str, values: Array, given: Any, x: Any, spanned: list[int] | None) -> Array:
    """The `values` of `given` with x's axes and order of labels, if both have any.

    `spanned` has x's axes, from 0, along which the user lays it. It then keeps its own axes.
    """
    axes, models = _axes_of(given), _axes_of(x)
    if axes is None or models is None:
        return values
    matches = _match(axes, models)
    if spanned is not None and len(spanned) != len(axes):
        spanned = None
    if spanned is not None:
        if any(match not in (None, other) or not 0 <= other < len(models)
               for match, other in zip(matches, spanned)):
            raise ValueError(f"{name}: mask_axes does not agree with its axes' names and labels")
        matches = list(spanned)
    elif len(axes) < len(models) and all(match is None and axis.name is None and axis.is_numbered()
                                         for match, axis in zip(matches, axes)):
        return values  # it says no more than a NumPy array
    for at, (axis, match) in enumerate(zip(axes, matches)):
        if match is not None:
            values = _in_order(values, at, axis, models[match], name)
        elif axis.length != 1:
            titles = ", ".join(_title(model, other) for other, model in enumerate(models))
            raise ValueError(f"{name}: neither the name nor the labels of its {_title(axis, at)} "
                             f"tell which of x's it is: {titles}")
    if spanned is not None:
        return values
    values = values.squeeze(tuple(at for at, match in enumerate(matches) if match is None))
    kept = [match for match in matches if match is not None]
    lacking = [other for other in range(len(models)) if other not in kept]
    values = np.expand_dims(values.transpose(np.argsort(kept).tolist()), lacking)
    return np.broadcast_to(values, [model.length for model in models])
