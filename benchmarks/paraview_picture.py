"""ParaView's own picture of a result: xvfb-run -a pvpython benchmarks/paraview_picture.py DIR/fields.pvd OUT.png"""

import sys

from paraview import simple

fields = simple.OpenDataFile(sys.argv[1])
view = simple.GetActiveViewOrCreate("RenderView")
view.ViewTime = fields.TimestepValues[-1]
fields.UpdatePipeline(view.ViewTime)
print(len(fields.TimestepValues), "frames to", view.ViewTime, "s, with", fields.PointData.keys())


def block(name):
    return simple.ExtractBlock(Input=fields, Selectors=[f"/Root/{name}"])


def coloured(shown, field, preset):
    simple.ColorBy(shown, ("POINTS", field))
    simple.GetColorTransferFunction(field).ApplyPreset(preset, True)
    shown.RescaleTransferFunctionToDataRange(False, True)


surface = simple.Show(simple.GenerateSurfaceNormals(Input=simple.ExtractSurface(Input=block("surface"))), view)
coloured(surface, "elevation", "Blues")
surface.Specular, surface.Opacity = 0.6, 0.9
for name, colour in (("hull", [0.96, 0.72, 0.13]), ("tower", [0.85, 0.87, 0.9]), ("lines", [0.2, 0.25, 0.3])):
    shown = simple.Show(block(name), view)
    shown.DiffuseColor, shown.AmbientColor, shown.LineWidth = colour, colour, 2.5

view.UseColorPaletteForBackground, view.Background, view.OrientationAxesVisibility = 0, [1, 1, 1], 0
view.CameraPosition, view.CameraFocalPoint, view.CameraViewUp = [-120, -290, 75], [0, 0, 8], [0, 0, 1]
simple.SaveScreenshot(sys.argv[2], view, ImageResolution=[1100, 620])
