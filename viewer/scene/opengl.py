"""Finding out whether VTK can draw. Where it cannot it crashes, so another process tries first."""

import os
import subprocess
import sys

from shingen_base.errors import ShingenError

_TRIAL = """
import sys
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkRenderingCore import vtkRenderWindow
window = vtkRenderWindow()
window.SetSize(8, 8)
window.SetShowWindow(False)
window.Render()
if "OpenGL version string" not in window.ReportCapabilities():
    sys.exit(1)
print(window.GetClassName())
"""
_TRIAL_S = 120
_KIND = "VTK_DEFAULT_OPENGL_WINDOW"


def require_opengl(*, needs_window: bool) -> None:
    no_display = "there is no display for a window. Give -o FILE.png, or connect with `ssh -X`."
    if needs_window and not os.environ.get("DISPLAY"):
        raise ShingenError(no_display)
    if needs_window:  # An earlier picture may have chosen a kind that cannot open a window.
        os.environ.pop(_KIND, None)
    try:
        trial = subprocess.run(
            [sys.executable, "-c", _TRIAL], capture_output=True, text=True, timeout=_TRIAL_S
        )
    except subprocess.TimeoutExpired:
        trial = None
    if trial is None or trial.returncode:
        raise ShingenError(
            "no usable OpenGL was found. Install Mesa: `apt install libegl1 libgl1 "
            "libgl1-mesa-dri`, or `dnf install mesa-libEGL mesa-libGL mesa-dri-drivers`. "
            "`shingen plot` and `shingen serve` work without it."
        )
    if needs_window and "vtkXOpenGL" not in trial.stdout:
        raise ShingenError(
            f"{no_display} DISPLAY={os.environ['DISPLAY']} does not answer, or lacks libgl1."
        )
    # VTK would otherwise try the kinds that failed again, and complain of each.
    os.environ[_KIND] = trial.stdout.split()[-1]
