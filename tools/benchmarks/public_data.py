"""Reads the public files that docs/accuracy.md lists."""

from pathlib import Path

import numpy as np
import scipy.io
from PIL import Image

from reference import Array


class PublicData:
    """Pictures and videos come scaled to a peak of 1."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def picture(self, name: str) -> Array:
        samples: Array = np.atleast_3d(np.asarray(Image.open(self.folder / name), float))
        return samples / 255

    def matlab(self, name: str, variable: str) -> Array:
        with open(self.folder / name, "rb") as file:
            return np.asarray(scipy.io.loadmat(file)[variable], float)

    def table(self, name: str, columns: range) -> Array:
        with open(self.folder / name) as file:
            return np.genfromtxt(file, delimiter=",", skip_header=1, usecols=columns)

    def hall(self) -> Array:
        return self.matlab("hall.mat", "D") / 255

    def metro(self) -> Array:
        """Stations x times of day x days."""
        return self.matlab("hangzhou_tensor.mat", "tensor").swapaxes(1, 2)

    def spectral_cube(self) -> Array:
        return self.matlab("jasperRidge2_R198.mat", "Y").T.reshape(100, 100, -1)

    def weather(self, variable: str) -> Array:
        """Latitudes x longitudes x levels, in January, at every second point."""
        with scipy.io.netcdf_file(self.folder / "eraint_uvz.nc", mmap=False) as file:
            packed = file.variables[variable]
            values = packed.add_offset + packed.scale_factor * packed[0, :, ::2, ::2]
        return np.moveaxis(np.asarray(values, float), 0, 2)
