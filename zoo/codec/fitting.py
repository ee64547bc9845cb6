"""A codec in the user's own Lightning Trainer."""

from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from zoo.codec.weights import Fingerprinted, checkpoint_record
from zoo.components.backbone import Backbone
from zoo.learning.batches import Batch, BatchReader

RECORD_KEY = "zoo"
_LEAST_SIDE = 64  # LPIPS sees nothing in less


class Fittable(Fingerprinted):
    _was_training = True

    def __init__(self, config: Any, backbone: Backbone) -> None:
        super().__init__(config, backbone)
        self._fields = BatchReader()

    def setup(self, stage: str) -> None:
        self._fields = BatchReader()  # other data may have another range

    def on_fit_start(self) -> None:
        """Lightning keeps a loaded codec's eval mode, in which rates and codebooks cannot learn."""
        self._was_training = self.training
        self.train()
        self.backbone.tuned |= {n for n, p in self.backbone.named_parameters() if p.requires_grad}

    def on_fit_end(self) -> None:
        self.train(self._was_training)

    def prepared(self, batch: Any) -> Batch:
        if isinstance(batch, dict) and batch.get("prepared"):
            return super().prepared(batch)
        fields: Any = self._fields(batch)
        height, width = fields["image"].shape[2:]
        frame = self.frame_for((max(width, _LEAST_SIDE), max(height, _LEAST_SIDE)))
        margins = (0, frame.width - width, 0, frame.height - height)
        image = F.pad(fields["image"].float(), margins, "replicate")
        if (degrade := self.degradation()) and "degraded" not in fields:
            rng = np.random.default_rng(int(torch.randint(1 << 31, ())))
            pairs = torch.utils.data.default_collate([degrade(one, rng) for one in image])
            fields |= {name: tensor.to(image.device) for name, tensor in pairs.items()}
        return fields | {"image": image.to(self.backbone.vae.dtype)}

    def predict_step(self, batch: Any, *_: Any, **__: Any) -> dict[str, Tensor]:
        return self((self._fields(batch)["image"] + 1) / 2)

    def test_step(self, batch: Any, batch_index: int, dataloader_idx: int = 0) -> None:
        x = (self._fields(batch)["image"] + 1) / 2
        out = self(x)
        error = (out["x_hat"].float() - x.float()).square().mean((1, 2, 3)).clamp_min(1e-10)
        figures = {"test/bpp": out["bpp"].mean(), "test/psnr": -10 * error.log10().mean()}
        self.log_dict(figures, batch_size=len(x), sync_dist=True)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        if self._identity:
            _ = self.fingerprint  # finds any edit of the backbone, which must be saved too
        super().on_save_checkpoint(checkpoint)
        checkpoint[RECORD_KEY] = checkpoint_record(self.method, self.config)
