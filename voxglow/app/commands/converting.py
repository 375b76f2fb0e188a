"""`convert`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from voxglow.app.commands.outputs import require_not_input
from voxglow.app.terminal import say
from voxglow.errors import VoxglowError, warn

if TYPE_CHECKING:
    from voxglow.data.volume import Volume

Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on this dask.distributed cluster."),
]


def convert(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="INPUT", help="A volume file or folder, or a scene or link with one volume."
        ),
    ],
    output: Annotated[
        Path, typer.Argument(metavar="OUTPUT", help="Ends in .nii, .nii.gz or .ome.zarr.")
    ],
    scheduler: Scheduler = None,
) -> None:
    """Save a volume as NIfTI or as an OME-Zarr pyramid.

    Values, geometry, time step and channels are kept. A pyramid opens at any size, and one that is
    interrupted goes on from where it stopped when the command is run again.

    \b
    Examples:
      voxglow convert scan_folder bold.nii.gz
      voxglow convert brain.nii.gz brain.ome.zarr
    """
    from voxglow.data.nifti import write_nifti
    from voxglow.data.pyramid.metadata import label_folders
    from voxglow.data.readers import read_volume

    name = output.name.lower()
    if not name.endswith((".nii", ".nii.gz", ".zarr")):
        raise VoxglowError(
            f"{output}: the name must end in .nii, .nii.gz or .ome.zarr. Choose such a name."
        )
    source, received = _named_by(source)
    require_not_input(output, source)
    for labels in label_folders(source):
        warn(f"{labels} holds labels, which are not in {output}. Convert that folder too.")
    if name.endswith(".zarr"):
        return _to_pyramid(source, received, output, scheduler)
    if scheduler is not None:
        raise VoxglowError("A cluster can only write .ome.zarr. Leave out --scheduler.")
    return write_nifti(output, received or read_volume(source))


def _named_by(source: Path) -> tuple[Path, "Volume | None"]:
    """The volume's file. A link's volume has none, and comes as a name and its voxels."""
    from voxglow.net.inputs import resolve
    from voxglow.scene.file import is_scene_file, read_scene

    scene = resolve(source)
    if isinstance(scene, Path):
        if not is_scene_file(source):
            return source, None
        scene = read_scene(source)
    keys = {layer.source for layer in scene.state.layers.values()}
    if len(keys) != 1:
        raise VoxglowError(
            f"That scene shows {len(keys)} volumes, and `convert` takes one. Name its file. "
            "`voxglow join LINK --save SCENE.json` keeps a link's volumes as files."
        )
    only = scene.sources[keys.pop()]
    return (only.file, None) if only.file else (Path("the link's volume"), only.volume)


def _to_pyramid(
    source: Path, received: "Volume | None", output: Path, scheduler: str | None
) -> None:
    from voxglow.app.progress import step
    from voxglow.data.pyramid.building import build_pyramid, check_replaceable
    from voxglow.data.pyramid.grids import HeldGrid, Stored
    from voxglow.data.readers import stored_volume
    from voxglow.scene.recognise import recognise

    check_replaceable(output)
    with step("Reading") as progress:
        build_pyramid(
            Stored(received, HeldGrid(source, received)) if received else stored_volume(source),
            output,
            scheduler,
            progress.update,
            lambda sample: recognise(sample, file=source) == "labels",
        )
    say(f"Wrote {output}")


COMMANDS = (convert,)
