"""Train one of the beat tracker's two networks. docs/beats.md gives the commands."""

import argparse
import time
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from midiflow.analyse.beats import network as out
from midiflow.errors import unheard
from scripts.beats.examples import LABELS, batches
from scripts.beats.pieces import read_pieces

BATCH = 16
SIZES = {"onsets": (128, 256), "beats": (64, 96)}  # the width, and the rows of an excerpt
BEAT_DROPOUT = 0.15  # there are far fewer beats than onsets to learn from
RATE = 3e-3
REPORT_EVERY = 500


class Network(nn.Module):  # type: ignore[misc]
    """The twin of midiflow/analyse/beats/network.py, for either network."""

    def __init__(self, inputs: int, width: int) -> None:
        super().__init__()
        self.first = nn.Linear(inputs, width)
        self.near = nn.ModuleList(nn.Linear(3 * width, width) for _ in out.DILATIONS)
        self.far = nn.ModuleList(
            nn.LSTM(width, width // 2, bidirectional=True) for _ in range(out.RECURRENT_LAYERS)
        )
        self.mix = nn.ModuleList(nn.Linear(width, width) for _ in self.far)
        self.last = nn.Linear(width, out.OUTPUTS)

    def forward(self, inputs: Tensor) -> Tensor:
        """From (onset, excerpt, feature) to (onset, excerpt, output)."""
        state = self.first(inputs)
        for layer, step in zip(self.near, out.DILATIONS, strict=True):
            level = _normalised(state)
            padded = functional.pad(level, (0, 0, 0, 0, step, step))
            state = (
                state + layer(torch.cat([padded[: -2 * step], level, padded[2 * step :]], 2)).relu()
            )
        for layer, mix in zip(self.far, self.mix, strict=True):
            state = state + mix(layer(_normalised(state))[0])
        return self.last(_normalised(state))


def _normalised(state: Tensor) -> Tensor:
    return functional.layer_norm(state, state.shape[2:])


def losses(said: Tensor, wanted: Tensor) -> Tensor:
    """Cross entropies: beat, downbeat, compound, phase, period and place."""
    said, column = (
        said.float().flatten(0, 1),
        dict(zip(LABELS, wanted.flatten(0, 1).T, strict=True)),
    )
    known, in_bar = column["known"], column["known"] * (column["place"] >= 0)
    flag = functional.binary_cross_entropy_with_logits
    log_periods = np.log(out.PERIODS)
    period = (column["period"].log() - log_periods[0]) / (log_periods[1] - log_periods[0])
    place = functional.cross_entropy(
        said[:, out.PLACE], column["place"].long().clamp(0), reduction="none"
    )
    return torch.stack(
        [
            2 * flag(said[:, out.IS_BEAT], column["beat"], known),
            3 * flag(said[:, out.IS_DOWNBEAT], column["downbeat"], in_bar),
            0.4 * flag(said[:, out.IS_COMPOUND], column["compound"], known),
            0.6 * (_between(said[:, out.PHASE], column["phase"] * out.PHASE_STEPS) * known).mean(),
            0.4 * (_between(said[:, out.PERIOD], period.clamp(0)) * known).mean(),
            0.6 * (place * in_bar).mean(),
        ]
    )


def _between(logits: Tensor, index: Tensor) -> Tensor:
    """Cross entropy for a class number that lies between two classes."""
    below, share = index.long(), index % 1
    pair = logits.log_softmax(1).gather(1, torch.stack([below, below + 1], 1) % logits.shape[1])
    return -(pair[:, 0] * (1 - share) + pair[:, 1] * share)


class Muon(torch.optim.Optimizer):  # type: ignore[misc]
    """Momentum whose step is made orthogonal; it learns in about half the steps of Adam."""

    @torch.no_grad()  # type: ignore[untyped-decorator]
    def step(self) -> None:
        for group in self.param_groups:
            for weights in group["params"]:
                momentum = self.state[weights].setdefault("momentum", torch.zeros_like(weights))
                momentum.lerp_(weights.grad, 0.07)
                change = _orthogonal(weights.grad.lerp(momentum, 0.93))
                weights.mul_(1 - group["lr"] * group["decay"])
                weights.add_(change, alpha=-group["lr"] * 0.2 * max(weights.shape) ** 0.5)


def _orthogonal(matrix: Tensor) -> Tensor:
    """Newton-Schulz iteration, with Keller Jordan's coefficients."""
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonal(matrix.T).T
    matrix = (matrix / (matrix.norm() + 1e-7)).bfloat16()
    for _ in range(5):
        square = matrix @ matrix.T
        matrix = 3.4445 * matrix + (-4.775 * square + 2.0315 * square @ square) @ matrix
    return matrix


def save(network: Network, path: Path) -> None:
    """Matrices go as bytes, with a scale for each row."""
    arrays = {}
    for name, tensor in network.state_dict().items():
        values = tensor.numpy()
        if values.ndim == 2:
            scale = np.abs(values).max(axis=1, keepdims=True) / 127
            arrays[f"{name}.scale"], values = scale, np.rint(values / scale).astype(np.int8)
        arrays[name] = values
    np.savez_compressed(path, **arrays)


def train(rows: str, folder: Path, path: Path, steps: int, stop: int | None, seed: int) -> None:
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    with unheard():
        pieces = read_pieces(folder)
    width, length = SIZES[rows]
    rng = np.random.default_rng(seed)

    def tensors(held_out: bool) -> Iterator[list[Tensor]]:
        chosen = [piece for piece in pieces if piece.is_held_out == held_out]
        for pair in batches(chosen, rng, BATCH, length, by_beat=rows == "beats"):
            yield [torch.from_numpy(array).transpose(0, 1).contiguous() for array in pair]

    checks = list(islice(tensors(held_out=True), 12))
    network = Network(checks[0][0].shape[2], width)
    hidden = [p for name, p in network.named_parameters() if p.ndim == 2 and "last" not in name]
    others = [p for p in network.parameters() if all(p is not other for other in hidden)]
    optimisers = Muon(hidden, {"lr": RATE, "decay": 0.1}), torch.optim.AdamW(others, RATE)
    running = torch.zeros(6)
    for step, (inputs, wanted) in enumerate(islice(tensors(held_out=False), stop or steps), 1):
        with torch.autocast("cpu", torch.bfloat16):
            said = network(functional.dropout(inputs, BEAT_DROPOUT, training=rows == "beats"))
        loss = losses(said, wanted)
        network.zero_grad()
        loss.sum().backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = RATE * min(step / 60, 1, 1.6 * (1.01 - step / steps))
            optimiser.step()
        running.lerp_(loss.detach(), 0.01)
        if step % REPORT_EVERY == 0 or step in (stop, steps):
            with torch.no_grad():
                checked = torch.stack([losses(network(x), y) for x, y in checks]).mean(0)
            figures = (values.numpy().round(3) for values in (running, checked))
            print(
                step,
                f"{time.process_time():.0f} s",
                "learnt {} held out {}".format(*figures),
                flush=True,
            )
            save(network, path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", choices=SIZES)
    parser.add_argument("folder", type=Path)
    parser.add_argument("path", type=Path)
    parser.add_argument("--steps", type=int, default=4000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--stop", type=int, help="end at this step, before it learns by heart")
    train(**vars(parser.parse_args()))
