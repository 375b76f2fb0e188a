"""VTK's ray casters on a Voxglow scene: the same voxels, transfer functions, step and camera."""

import math
import os
from functools import partial

import numpy as np

os.environ.setdefault("VTK_DEFAULT_OPENGL_WINDOW", "vtkEGLRenderWindow")

import vtk
from vtk.util import numpy_support

from benchmarks.common import median_ms
from voxglow import Renderer, Scene
from voxglow.data.volume import Array, Volume
from voxglow.render.context import describe_gl
from voxglow.render.prepare import Preparer, Recipe
from voxglow.scene.bounds import scene_bounds
from voxglow.scene.camera import FIELD_OF_VIEW_DEG, orbit_eye, turned
from voxglow.scene.colors import color_table
from voxglow.scene.masking import mask_of
from voxglow.scene.model import Layer

TURNS_DEG = 0, 72, 144, 216, 288


class VtkPeer:
    """One layer is a vtkVolume, and several are a vtkMultiVolume."""

    def __init__(self, scene: Scene, size: tuple[int, int], on_cpu: bool = False) -> None:
        self._scene, self._size = scene, size
        if on_cpu:
            mapper = vtk.vtkFixedPointVolumeRayCastMapper()
        else:
            mapper = vtk.vtkGPUVolumeRayCastMapper()
            mapper.UseJitteringOff()
        mapper.AutoAdjustSampleDistancesOff()
        layers = list(scene.state.layers.values())
        prop = vtk.vtkMultiVolume() if layers[1:] else vtk.vtkVolume()
        prop.SetMapper(mapper)
        steps_mm, self._inputs = [], []
        for port, layer in enumerate(layers):
            volume = _prepared(scene, layer)
            steps_mm.append(layer.step_voxels * volume.spacing_mm.min())
            self._inputs.append(_producer(volume))
            mapper.SetInputConnection(port, self._inputs[-1].GetOutputPort())
            part = vtk.vtkVolume() if layers[1:] else prop
            part.SetProperty(_property(layer, steps_mm[-1]))
            part.SetUserMatrix(_placement(volume))
            if layers[1:]:
                prop.SetVolume(part, port)
        self.step_mm = min(steps_mm)
        mapper.SetSampleDistance(self.step_mm)
        self._renderer = vtk.vtkRenderer()
        self._renderer.AddVolume(prop)
        self._window = vtk.vtkRenderWindow()
        self._window.SetOffScreenRendering(True)
        self._window.SetMultiSamples(0)
        self._window.SetSize(*size)
        self._window.AddRenderer(self._renderer)

    def render(self, view: str, azimuth: float) -> Array:
        orbit = turned(self._scene.state.viewer.orbit, view, azimuth, 0)
        bounds = scene_bounds(self._scene)
        _, up, _, place = orbit_eye(orbit, bounds, self._size).world_from_eye[:3].T
        camera = self._renderer.GetActiveCamera()
        camera.SetViewAngle(FIELD_OF_VIEW_DEG)
        camera.SetPosition(*place)
        camera.SetFocalPoint(*bounds.centre_mm)
        camera.SetViewUp(*up)
        self._renderer.ResetCameraClippingRange()
        self._window.Render()
        (width, height), pixels = self._size, vtk.vtkUnsignedCharArray()
        self._window.GetPixelData(0, 0, width - 1, height - 1, 1, pixels, 0)
        return numpy_support.vtk_to_numpy(pixels).reshape(height, width, 3)[::-1].copy()


def _prepared(scene: Scene, layer: Layer) -> Volume:
    mask = mask_of(scene, layer)
    preparer = Preparer(Recipe(scene.sources[layer.source].volume, mask, layer.smoothing_mm), 2048)
    return Volume(preparer.values(layer.frame), preparer.grid.world_from_voxel)


def _producer(volume: Volume) -> "vtk.vtkTrivialProducer":
    image = vtk.vtkImageData()
    image.SetDimensions(*volume.shape)
    image.SetSpacing(*volume.spacing_mm)
    image.GetPointData().SetScalars(numpy_support.numpy_to_vtk(volume.voxels.ravel("F"), deep=True))
    producer = vtk.vtkTrivialProducer()
    producer.SetOutput(image)
    return producer


def _placement(volume: Volume) -> "vtk.vtkMatrix4x4":
    matrix = vtk.vtkMatrix4x4()
    matrix.DeepCopy((volume.world_from_voxel / [*volume.spacing_mm, 1]).ravel().tolist())
    return matrix


def _property(layer: Layer, step_mm: float) -> "vtk.vtkVolumeProperty":
    transfer = layer.transfer
    colors, opacities = vtk.vtkColorTransferFunction(), vtk.vtkPiecewiseFunction()
    for position in np.linspace(0, 1, 256):
        value = np.interp(position, (0, 1), transfer.window)
        colors.AddRGBPoint(
            value, *color_table(transfer.colors)[round(1023 * position)] ** (1 / 2.2)
        )
        extinction = transfer.extinction_per_mm * np.interp(
            position, *np.transpose(transfer.opacity)
        )
        opacities.AddPoint(value, 1 - np.exp(-extinction * step_mm))
    result = vtk.vtkVolumeProperty()
    result.SetColor(colors)
    result.SetScalarOpacity(opacities)
    result.SetScalarOpacityUnitDistance(step_mm)
    result.SetInterpolationTypeToLinear()
    result.SetShade(layer.shading != "emission")
    result.SetAmbient(0.3)
    result.SetDiffuse(0.7)
    result.SetSpecular(0.1)
    return result


def covered(picture: Array, ours: bool = True) -> Array:
    """VTK blends display levels, and we blend light: this is 1 % of opacity in each."""
    return picture.max(axis=2) > (20 if ours else 1)


def times_as_fast(scene: Scene, size: tuple[int, int] = (512, 512), on_cpu: bool = False) -> float:
    """Times both from five sides, with read-back. It is NaN unless they cover like areas."""
    peer = VtkPeer(scene, size, on_cpu)
    counts: dict[str, list[int]] = {"Voxglow": [], "VTK": []}
    with Renderer(size) as renderer:

        def draw(name: str, turn: int) -> None:
            ours = name == "Voxglow"
            picture = renderer.render(scene, "left", turn) if ours else peer.render("left", turn)
            counts[name].append(np.count_nonzero(covered(picture, ours)))

        print(f"  on {describe_gl()['renderer']}, {size[0]}x{size[1]}, step {peer.step_mm:.2f} mm")
        ms = median_ms({name: partial(draw, name) for name in counts}, (0, *TURNS_DEG))
    pixels = {name: np.mean(each[1:]) for name, each in counts.items()}
    for name in counts:
        print(f"  {name:8} {ms[name]:7.0f} ms a frame, {pixels[name]:.0f} pixels covered")
    if abs(pixels["Voxglow"] / pixels["VTK"] - 1) > 0.1:
        print("  The two cover different pixels, so this is no fair comparison.")
        return math.nan
    return ms["VTK"] / ms["Voxglow"]
