"""MATLAB's .mat, up to version 7: a full or sparse matrix, or a SuiteSparse `Problem`."""

import math
import warnings

from scipy import sparse
from scipy.io import loadmat, whosmat

from ..cluster.limits import require_memory, require_shape
from ..errors import InputError
from ..graph.arrays import real_array
from ..graph.pieces import Description, Entries, Pieces, Tile
from .hints import Hints
from .questions import choose_part
from .source import Source, library_errors

_NOT_NUMBERS = ("char", "cell", "struct", "object", "function", "opaque")


def read_mat(source: Source, hints: Hints, about: Description) -> Pieces:
    if source.head(10) == b"MATLAB 7.3":
        raise InputError("it is a version 7.3 .mat file, which is HDF5; save it with -v7")
    with (
        library_errors("a .mat file"),
        open(source.path, "rb") as file,
        warnings.catch_warnings(action="ignore"),
    ):
        variables = {name: (shape, kind) for name, shape, kind in whosmat(file)}
        numeric = [
            name
            for name, (shape, kind) in variables.items()
            if (len(shape) == 2 and kind not in _NOT_NUMBERS) or name == "Problem"
        ]
        matrices = [name for name in numeric if min(variables[name][0]) > 1]
        name = choose_part("matrix", numeric, matrices or numeric, hints.sheet)
        shape, kind = variables[name]
        require_shape(*shape)
        require_memory(24 * (sum(shape) if kind == "sparse" else math.prod(shape)), "loading it")
        matrix = loadmat(file, variable_names=[name], spmatrix=False)[name]
        matrix = matrix["A"][0, 0] if kind == "struct" else matrix
        if sparse.issparse(matrix):
            matrix.check_format()
            matrix = matrix.tocoo()
    about.number_from_one(*matrix.shape)
    about.source = f"MATLAB variable {name!r}"
    if others := sorted({*variables} - {name}):
        about.notes.append(f"Variables left out: {', '.join(others)}.")
    if sparse.issparse(matrix):
        yield Entries(matrix.row, matrix.col, real_array(matrix.data, hints.absolute))
    else:
        yield Tile(0, 0, real_array(matrix, hints.absolute))
