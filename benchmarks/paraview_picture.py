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


surface = simple.Show(simple.GenerateSurfaceNormals(Input=simple.ExtractSurface(Input=block("surface"))), view)
simple.ColorBy(surface, ("POINTS", "elevation"))
simple.GetColorTransferFunction("elevation").RGBPoints = [0, 0.04, 0.27, 0.5, 1, 0.62, 0.86, 1.0]
surface.RescaleTransferFunctionToDataRange(False, True)
surface.Specular, surface.Opacity, surface.Ambient = 0.6, 0.9, 0.2
view.ViewSize, view.OrientationAxesVisibility = [1100, 620], 0
view.UseColorPaletteForBackground, view.Background = 0, [1, 1, 1]
for name, colour in (("hull", [0.96, 0.72, 0.13]), ("tower", [0.85, 0.87, 0.9]), ("lines", [0.2, 0.25, 0.3])):
    if name == "lines":  # they may run far off, so the frame holds the rest
        view.CameraPosition, view.CameraFocalPoint, view.CameraViewUp = [-120, -290, 100], [0, 0, 0], [0, 0, 1]
        view.ResetCamera(True)
    shown = simple.Show(block(name), view)
    shown.DiffuseColor, shown.AmbientColor, shown.Ambient, shown.LineWidth = colour, colour, 0.2, 2.5
simple.SaveScreenshot(sys.argv[2], view)
