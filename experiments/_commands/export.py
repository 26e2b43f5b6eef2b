"""`twingym export`: a trained policy as ONNX."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from ...assets._errors import UsageError
from ...assets._text import user_path
from .._output import JsonFlag, print_json, print_table, warn

_TOLERANCE = 1e-5


def export(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run's folder, a policy file or a checkpoint.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The .onnx file. By default it goes beside the policy.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Export a trained policy as ONNX: raw observations in, the deterministic action out."""
    from .._training.onnx_export import export_onnx

    run = user_path(run)
    out = user_path(out) if out else run / "policy.onnx" if run.is_dir() else run.with_suffix(".onnx")
    if out.suffix.lower() != ".onnx":
        raise UsageError(f"--out names a file that ends in .onnx, unlike {str(out)!r}.")
    report = export_onnx(run, out)
    if report["max_error"] > _TOLERANCE:
        warn(f"The exported actions differ from the policy's by up to {report['max_error']:.1e}.")
    if json:
        print_json(report)
        return
    rows = [
        (side[:-1], name, " x ".join(map(str, port["shape"])), port["dtype"])
        for side in ("inputs", "outputs")
        for name, port in report[side].items()
    ]
    print_table(("Port", "Name", "Shape", "Type"), rows, text_columns=4)
    print(f"Wrote {out}. On sample observations it differs from the policy by at most {report['max_error']:.1e}.")
