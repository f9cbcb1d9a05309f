"""Finding a model's weights, on Hugging Face's hub or in a folder. Only safetensors are read."""

import importlib.util
import logging
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pmsa.core.arrays import Array
from pmsa.core.errors import PmsaError, log, quoted
from pmsa.core.machine import require_memory

FILE = "model.safetensors"


class Published(NamedTuple):
    revision: str  # the commit on the hub
    layers: int
    checksum: int  # of its last layer's output weights, by which a copy in a folder is known


# The models that scripts/fit.py has fitted a head to.
MODELS = {
    "facebook/esm2_t6_8M_UR50D": Published(
        "c731040fcd8d73dceaa04b0a8e6329b345b0f5df", 6, 0xBD683ABA
    ),
    "facebook/esm2_t12_35M_UR50D": Published(
        "6fbf070e65b0b7291e7bbcd451118c216cff79d8", 12, 0xE141298D
    ),
}
CHOICES = "use " + " or ".join(MODELS) + ", or a folder with a copy of one"


def _downloaded(name: str) -> Path:
    """The hub's client keeps it in its cache, so a pinned revision needs the network only once."""
    from huggingface_hub import hf_hub_download, utils

    own = logging.getLogger("huggingface_hub")
    level = own.level
    is_quiet = not log.isEnabledFor(logging.WARNING)
    own.setLevel(logging.ERROR)  # it would report every retry
    hides_bars = is_quiet and not utils.are_progress_bars_disabled()
    try:
        if hides_bars:
            utils.disable_progress_bars()
        return Path(hf_hub_download(name, FILE, revision=MODELS[name].revision))
    except Exception as error:  # each version of the client has errors of its own HTTP library
        cause = str(error.__cause__ or error).strip().partition("\n")[0][:200]
        raise PmsaError(
            f"{name} could not be downloaded ({cause}); check the network and try again, or give "
            f"a folder that holds its {FILE}"
        ) from None
    finally:
        own.setLevel(level)
        if hides_bars:
            utils.enable_progress_bars()


def weights_file(model: str) -> Path:
    """`model` is a folder, or a name on the hub."""
    for module in "huggingface_hub", "onnx", "onnxruntime", "safetensors":
        if importlib.util.find_spec(module) is None:
            raise PmsaError(
                f"--language-model needs {module}; install pmsa with its extra, as in "
                'pip install ".[language]"'
            )
    if Path(model).is_dir():
        file = Path(model, FILE)
        if not file.is_file():
            raise PmsaError(f"{model}: it has no {FILE}, and pmsa reads no other kind of weights")
        return file
    if model not in MODELS:
        raise PmsaError(
            f"{quoted(model)} is no folder, and no model that pmsa has a fitted head for; {CHOICES}"
        )
    return _downloaded(model)


class Tensors(Mapping[str, Array]):
    """The weights in a file, each read when it is asked for."""

    def __init__(self, file: Path) -> None:
        from safetensors import SafetensorError, safe_open

        try:
            self._file: Any = safe_open(file, "numpy")
        except (SafetensorError, OSError) as error:
            raise PmsaError(
                f"{file}: it is cut off or damaged ({error}); delete it and fetch it again"
            ) from None
        self._keys = {key.removeprefix("esm."): key for key in self._file.keys()}  # noqa: SIM118
        self.model = next(filter(self._is, MODELS), "")
        if not self.model:
            raise PmsaError(f"{file}: pmsa has no fitted head for these weights; {CHOICES}")
        # Building the graph holds several copies of the weights for a moment.
        require_memory(3.5 * file.stat().st_size, f"the language model {self.model}")

    def _is(self, name: str) -> bool:
        key = self._keys.get(f"encoder.layer.{MODELS[name].layers - 1}.output.dense.weight")
        if key is None or self._file.get_slice(key).get_dtype() != "F32":
            return False
        return zlib.crc32(self._file.get_tensor(key).tobytes()) == MODELS[name].checksum

    def __getitem__(self, key: str) -> Array:
        return self._file.get_tensor(self._keys[key])

    def __iter__(self) -> Iterator[str]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)
