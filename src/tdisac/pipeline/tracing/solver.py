"""One solve of Sionna RT, with phases in double precision. Only the worker imports this."""

from typing import Any

import drjit as dr
import numpy as np
from sionna import rt

from tdisac.arrays import Array
from tdisac.pipeline.tracing.search import Paths

_OFF_POLE_M = 1e-4


class Solver:
    """Finds the paths in a scene. Rays start at the user, so that all elements share them."""

    def __init__(self, scene: Any, *, wavelength_m: float, depth: int) -> None:
        self._scene, self._wavelength_m, self._depth = scene, wavelength_m, depth
        self._solve = rt.PathSolver(deterministic=True)
        self._size = (0, 0)
        self._triangles = {
            item.object_id: _triangles(item.mi_mesh) for item in scene.objects.values()
        }
        self._user = rt.Transmitter("tdisac-user", [0, 0, 0])
        scene.tx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
        scene.add([self._user, rt.Receiver("tdisac-elements", [0, 0, 0])])

    def __call__(self, user: Array, elements: Array, *, rays: int, seed: int, table: int) -> Paths:
        """The paths from `user` (3,) to `elements` (E, 3), through a table of that many slots."""
        if self._size != (rays, len(elements)):
            self._size = (rays, len(elements))
            dr.flush_malloc_cache()  # It would keep the buffers of each size.
        scene, points = self._scene, elements.copy()
        # A vertical polarisation has no direction straight up or down.
        points[np.hypot(*(points - user).T[:2]) < _OFF_POLE_M / 2, 0] += _OFF_POLE_M
        in_wavelengths = (points.T / float(scene.wavelength[0])).tolist()
        scene.rx_array = rt.AntennaArray(scene.tx_array.antenna_pattern, in_wavelengths)
        self._user.position = user.tolist()
        found = self._solve(
            scene,
            max_depth=self._depth,
            max_num_paths_per_src=table,
            samples_per_src=rays,
            synthetic_array=False,
            seed=seed,
        )
        valid = np.array(found.valid, bool)
        if not valid.any():
            return {}
        element = np.nonzero(valid)[1]
        real, imaginary = (np.array(part, float)[valid] for part in found.a)
        parts = found.interactions, found.objects, found.primitives
        steps = np.stack([np.array(part, np.int64)[:, valid].T for part in parts], axis=-1)
        steps[steps[..., 0] == rt.InteractionType.NONE] = 0
        lengths_m = np.linalg.norm(self._images(user, steps) - elements[element], axis=1)
        gains = (real + 1j * imaginary) * np.exp(-2j * np.pi * lengths_m / self._wavelength_m)
        return {
            (int(n), route.tobytes()): complex(gain)
            for n, route, gain in zip(element, steps, gains, strict=True)
        }

    def _images(self, user: Array, steps: Array) -> Array:
        """(paths, 3): the user, mirrored in each triangle that reflects a path.

        `steps` is (paths, depth, 3): each interaction's kind, object and triangle. Sionna's own
        delays and vertices are in single precision, which costs a milliradian at 28 GHz.
        """
        images = np.tile(user, (len(steps), 1))
        for kinds, objects, triangles in steps.transpose(1, 2, 0):
            reflected = kinds == rt.InteractionType.SPECULAR
            for item in np.unique(objects[reflected]):
                here = reflected & (objects == item)
                vertices, faces = self._triangles[item]
                a, b, c = vertices[faces[triangles[here]].T]
                normals = np.cross(b - a, c - a)
                heights = ((images[here] - a) * normals).sum(axis=1) / (normals**2).sum(axis=1)
                images[here] -= 2 * heights[:, None] * normals
        return images


def _triangles(mesh: Any) -> tuple[Array, Array]:
    """The vertices (V, 3), and each triangle's three indices."""
    vertices = np.array(mesh.vertex_positions_buffer(), float).reshape(-1, 3)
    return vertices, np.array(mesh.faces_buffer()).reshape(-1, 3)
