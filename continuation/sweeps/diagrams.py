"""Many diagrams at once."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor

from continuation.calls.diagram import diagram
from continuation.entry import public_call
from continuation.errors import InputError, whole
from continuation.formats.archive import from_bytes, to_bytes
from continuation.formats.files import FilePath
from continuation.model.model import Model, check_box
from continuation.model.reductions.time import check_time
from continuation.model.system import Box
from continuation.results.diagram import Diagram
from continuation.sweeps.parts import Failure, Job, run_parts
from continuation.tolerances import DEFAULT_TOLERANCE, check_options


@public_call
def sweep(
    models: Model | Iterable[Model],
    boxes: Box | Iterable[Box],
    *,
    executor: Executor | None = None,
    folder: FilePath | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    doublings: int = 3,
    effort: float = 1.0,
) -> list[Diagram | Failure]:
    """`diagram` for each pair of a model and a box. A single model or box serves for all.

    >>> models = [Model({"x": "a - b - x^2"}, {"a": 2, "b": b}, {"x": 1}) for b in (0.25, 0.5)]
    >>> [d.points for d in sweep(models, {"a": (0, 1)})]
    [[<LP at a = 0.25>], [<LP at a = 0.5>]]

    Args:
        executor: any concurrent.futures executor, or a Dask client. By default, all local cores.
        folder: where each diagram is saved as it finishes. A later call takes them from there.
        tolerance, doublings, effort: as for `diagram`.

    Returns:
        The diagrams in order, with a Failure in the place of each one that raised an error or
        killed its worker.

    Raises:
        InputError: before any work, if a model, a box, an option or the folder is not usable.
    """
    if not isinstance(models, Model | Iterable) or not isinstance(boxes, Iterable):
        raise InputError("expected a model or a list of them, and a box or a list of them")
    many_models = [models] if isinstance(models, Model) else list(models)
    many_boxes: list[Box] = [boxes] if isinstance(boxes, Mapping) else list(boxes)
    if isinstance(models, Model):
        many_models *= len(many_boxes)
    elif isinstance(boxes, Mapping):
        many_boxes *= len(many_models)
    if len(many_models) != len(many_boxes):
        raise InputError(f"there are {len(many_models)} models but {len(many_boxes)} boxes")
    options = *check_options(tolerance, effort), whole(doublings, "doublings", 0)
    parts = [
        (m, check_box(m, box), *options) for m, box in zip(many_models, many_boxes, strict=True)
    ]
    for model, box, *_ in parts:
        check_time(model, box)
    return run_parts(Job(_one, from_bytes, ".eibif"), parts, executor, folder)


def _one(model: Model, box: Box, tolerance: float, effort: float, doublings: int) -> bytes:
    return to_bytes(diagram(model, box, tolerance=tolerance, effort=effort, doublings=doublings))
