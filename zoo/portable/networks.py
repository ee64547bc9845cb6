"""An export's networks, in ONNX Runtime."""

from pathlib import Path
from typing import Any

import numpy as np

from zoo.errors import ZooError
from zoo.portable.folder import Manifest


class Networks:
    """Each is opened when it is first needed, so a decoder never waits for the encoder."""

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self._folder, self._manifest = folder, manifest
        self._sessions: dict[str, Any] = {}

    def _open(self, name: str) -> Any:
        try:
            import onnxruntime
        except ModuleNotFoundError as error:
            raise ZooError("An export needs ONNX Runtime: pip install onnxruntime") from error
        onnxruntime.disable_telemetry_events()
        options = onnxruntime.SessionOptions()
        options.enable_cpu_mem_arena = False  # each network would keep its peak for good
        model = self._manifest.read(self._folder / f"{name}.onnx")
        return onnxruntime.InferenceSession(model, options, ["CPUExecutionProvider"])

    def run(self, name: str, *inputs: np.ndarray) -> list[np.ndarray]:
        if name not in self._sessions:
            self._sessions[name] = self._open(name)
        session = self._sessions[name]
        arrays = (np.ascontiguousarray(array, np.float32) for array in inputs)
        names = (port.name for port in session.get_inputs())
        return list(session.run(None, dict(zip(names, arrays, strict=True))))
