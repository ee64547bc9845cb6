"""What a run tells its user: real rates, sample pictures, skipped photos and progress."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

import torch
from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.loggers import TensorBoardLogger
from torchmetrics.functional.image import peak_signal_noise_ratio

from zoo.bitstream.container import bits_per_pixel
from zoo.codec.codec import Codec
from zoo.framing.pixels import to_picture, to_tensor
from zoo.io.files import atomic
from zoo.training.crops import Samples


class CodeRealFiles(Callback):
    """Sends a few validation crops through `compress` and `decompress`."""

    def __init__(self, samples: Samples, count: int, folder: Path) -> None:
        self.samples, self.count, self.folder = samples, min(count, len(samples)), folder

    def on_validation_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        if not (self.count and isinstance(module, Codec) and trainer.is_global_zero):
            return
        rates, scores, pairs = [], [], []
        for image in (self.samples[index]["image"][None] for index in range(self.count)):
            data = module.compress(to_picture(image))
            decoded = to_tensor(module.decompress(data))
            rates.append(bits_per_pixel(len(data), *image.shape[2:]))
            scores.append(peak_signal_noise_ratio(decoded, image, data_range=2.0).item())
            pairs.append(torch.cat([image, decoded], 2))
        figures = {"val/file_bpp": fmean(rates), "val/file_psnr": fmean(scores)}
        module.log_dict(figures, rank_zero_only=True)
        sheet = torch.cat(pairs, 3)
        with atomic(self.folder / f"{trainer.global_step}.png", overwrite=True) as unfinished:
            to_picture(sheet).save(unfinished)
        for logger in trainer.loggers:
            if isinstance(logger, TensorBoardLogger):
                logger.experiment.add_image("val/decoded", (sheet[0] + 1) / 2, trainer.global_step)


class CountSkipped(Callback):
    """Lists the photos that were corrupt or too small, each once, over all jobs of a stage."""

    def __init__(self, path: Path, already: Iterable[str]) -> None:
        self.path = path
        self.causes = {*already, *(path.read_text("utf-8").splitlines() if path.exists() else ())}

    def on_train_batch_start(self, trainer: Trainer, module: Any, batch: Any, _: int) -> None:
        self.causes.update(line for text in batch["skipped"] for line in text.splitlines())

    def _record(self, trainer: Trainer) -> None:
        if torch.distributed.is_initialized():
            everyones: list[Any] = [None] * trainer.world_size
            torch.distributed.all_gather_object(everyones, self.causes)
            self.causes = set().union(*everyones)
        if self.causes and trainer.is_global_zero:
            with atomic(self.path, overwrite=True) as unfinished:
                unfinished.write_text("\n".join(sorted(self.causes)) + "\n", "utf-8", "replace")

    def on_validation_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        self._record(trainer)
        module.log("data/skipped", float(len(self.causes)), sync_dist=True)

    def on_train_end(self, trainer: Trainer, module: LightningModule) -> None:
        self._record(trainer)
        if self.causes:
            module.print(f"Skipped {len(self.causes)} photos; see {self.path}", flush=True)


class PrintProgress(Callback):
    """A line at each validation, for logs in which a progress bar would be noise."""

    shown: Sequence[str] = ("val/loss", "val/file_bpp", "val/file_psnr")

    def __init__(self, stage: str) -> None:
        self.stage = stage

    def on_validation_end(self, trainer: Trainer, module: LightningModule) -> None:
        metrics = trainer.callback_metrics
        figures = ", ".join(f"{name} {metrics[name]:.4g}" for name in self.shown if name in metrics)
        module.print(
            f"{self.stage} {trainer.global_step}/{trainer.max_steps}: {figures}", flush=True
        )
