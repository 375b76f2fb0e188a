"""What a user of VTK would write to see a T1: python start_vtk.py T1.nii.gz OUT.png"""

import sys

import vtkmodules.vtkRenderingVolumeOpenGL2  # noqa: F401
from vtkmodules.vtkCommonDataModel import vtkPiecewiseFunction
from vtkmodules.vtkIOImage import vtkNIFTIImageReader, vtkPNGWriter
from vtkmodules.vtkRenderingCore import (
    vtkColorTransferFunction,
    vtkRenderer,
    vtkVolume,
    vtkWindowToImageFilter,
)
from vtkmodules.vtkRenderingOpenGL2 import vtkEGLRenderWindow
from vtkmodules.vtkRenderingVolume import vtkGPUVolumeRayCastMapper

reader = vtkNIFTIImageReader()
reader.SetFileName(sys.argv[1])
reader.Update()
brightest = reader.GetOutput().GetScalarRange()[1]
colors, opacities = vtkColorTransferFunction(), vtkPiecewiseFunction()
for share, level, opacity in (0.05, 0.2, 0.0), (0.15, 0.7, 0.8), (1.0, 1.0, 0.8):
    colors.AddRGBPoint(share * brightest, level, level, level)
    opacities.AddPoint(share * brightest, opacity)

mapper, volume = vtkGPUVolumeRayCastMapper(), vtkVolume()
mapper.SetInputConnection(reader.GetOutputPort())
volume.SetMapper(mapper)
volume.GetProperty().SetColor(colors)
volume.GetProperty().SetScalarOpacity(opacities)
volume.GetProperty().SetInterpolationTypeToLinear()
volume.GetProperty().ShadeOn()
renderer, window = vtkRenderer(), vtkEGLRenderWindow()
renderer.AddVolume(volume)
window.SetOffScreenRendering(True)
window.SetMultiSamples(0)
window.SetSize(512, 512)
window.AddRenderer(renderer)
camera = renderer.GetActiveCamera()
camera.SetPosition(-1, 0, 0)
camera.SetViewUp(0, 0, 1)
renderer.ResetCamera()
camera.Zoom(1.3)  # to cover as many pixels as Voxglow's picture
window.Render()

picture, writer = vtkWindowToImageFilter(), vtkPNGWriter()
picture.SetInput(window)
picture.ShouldRerenderOff()
writer.SetInputConnection(picture.GetOutputPort())
writer.SetFileName(sys.argv[2])
writer.Write()
