"""The pair model in PyTorch, and its training. `pmsa.model.evidence.network` runs the result."""

import functools
import math
import random
from collections.abc import Callable, Sequence

import numpy as np
import torch
from torch import nn

from fitting.examples import Example
from fitting.gradients import log_partition
from fitting.recipes import Recipe
from pmsa.model.evidence.network import pair_terms
from pmsa.model.evidence.rna import folded, pairing_profile

Embed = Callable[[np.ndarray], np.ndarray]  # from a sequence's codes to a row for each residue


@functools.cache
def _pairing(codes: bytes) -> np.ndarray:
    return pairing_profile(len(codes), folded(np.frombuffer(codes, np.uint8).copy()))


class Projection(nn.Module):
    """A linear map from a language model's outputs to features and a propensity."""

    def __init__(self, embed: Embed, sample: list[np.ndarray], recipe: Recipe) -> None:
        """A few outputs are far larger than the rest, so all are standardized on the `sample`."""
        super().__init__()
        self._embed, self._dropout = embed, recipe.dropout
        outputs = self._outputs(sample)
        self._mean, self._scale = outputs.mean(0), recipe.input_scale / outputs.std(0)
        self._scale /= math.sqrt(len(self._mean))
        self.weights = nn.Parameter(0.1 * torch.randn(recipe.features, len(self._mean)))

    def _outputs(self, sequences: Sequence[np.ndarray]) -> torch.Tensor:
        return torch.from_numpy(np.vstack([self._embed(codes) for codes in sequences])).float()

    def forward(self, sequences: Sequence[np.ndarray]) -> torch.Tensor:
        weights = self.weights * nn.functional.dropout(self._scale, self._dropout, self.training)
        return self._outputs(sequences) @ weights.T - weights @ self._mean

    def export(self) -> dict[str, torch.Tensor]:
        weights = self.weights * self._scale
        return {"projection": weights, "shift": -weights @ self._mean}


class Network(nn.Module):
    def __init__(self, log_odds: np.ndarray, recipe: Recipe, projection: Projection | None) -> None:
        """Start from a substitution matrix in nats, factored into signed features."""
        super().__init__()
        letters, features, channels = len(log_odds) + 1, recipe.features - 1, recipe.channels
        strengths, directions = np.linalg.eigh(log_odds)
        kept = np.argsort(-abs(strengths))[:features]
        base, signs = np.zeros((letters, features)), np.ones(features)
        base[:-1, : len(kept)] = directions[:, kept] * np.sqrt(abs(strengths[kept]))
        signs[: len(kept)] = np.sign(strengths[kept])
        # Per pair: a factor for each feature, a bias, the propensity's power, five transitions.
        rates = np.zeros((len(pair_terms(0, 0, (1, 1))), features + 7))
        rates[0] = [*signs, -0.1, 1.0, math.log(0.02), math.log(0.005), 0.0, 2.5, 0.0]
        self.base = nn.Parameter(torch.tensor(base, dtype=torch.float32))
        self.rates = nn.Parameter(torch.tensor(rates, dtype=torch.float32))
        self.recipe, self.projection = recipe, projection
        if recipe.folds_rna:
            self.pairing = nn.Parameter(0.3 * torch.eye(3, features + 1).roll(len(kept), 1))
        if channels:
            self.first = nn.Conv1d(letters, channels, recipe.window, padding="same")
            self.deeper = nn.ModuleList(
                nn.Conv1d(channels, channels, 5, padding="same", dilation=layer + 1)
                for layer in range(recipe.layers)
            )
            self.last = nn.Conv1d(channels, features + 1, 1)
            self.last.weight.data *= 0.3
            self.last.bias.data *= 0

    def describe(self, sequences: Sequence[np.ndarray]) -> list[tuple[torch.Tensor, torch.Tensor]]:
        """Each sequence's features, and the log propensity of its boundaries."""
        margin = 8  # of zeros between sequences, so that one pass serves them all
        codes = np.concatenate([np.r_[codes.astype(int), [-1] * margin] for codes in sequences])
        # PyTorch plans a convolution anew for every length that it has not met.
        codes = np.pad(codes, (0, spare := -len(codes) % 256), constant_values=-1)
        real = torch.tensor(codes >= 0)
        one_hot = (
            nn.functional.one_hot(torch.tensor(codes).clamp(0), len(self.base)) * real[:, None]
        )
        features, propensity = one_hot.float() @ self.base, torch.zeros(len(codes))
        if self.recipe.channels:
            seen = one_hot.T.float() * nn.functional.dropout(
                real.float(), self.recipe.dropout, self.training
            )
            hidden = self.first(seen).relu() * real
            for layer in self.deeper:
                hidden = (
                    hidden
                    + layer(
                        nn.functional.dropout(hidden, self.recipe.dropout, self.training)
                    ).relu()
                    * real
                )
            context = self.last(hidden).T
            features, propensity = features + context[:, :-1], 3 * torch.tanh(context[:, -1] / 3)
        if self.recipe.folds_rna:
            profiles = [
                np.pad(_pairing(codes.tobytes()), ((0, margin), (0, 0))) for codes in sequences
            ]
            context = (
                torch.tensor(np.pad(np.concatenate(profiles), ((0, spare), (0, 0)))) @ self.pairing
            )
            features, propensity = features + context[:, :-1], context[:, -1]
        if self.projection:
            context = torch.zeros(len(codes), features.shape[1] + 1)
            context[real] = self.projection(sequences)
            features, propensity = features + context[:, :-1], context[:, -1]
        known = torch.tensor(codes != len(self.base) - 1)[:, None]
        features = nn.functional.pad(features, (0, 1), value=1) * known  # the 1 carries the bias
        sizes = [size for codes in sequences for size in (len(codes), margin)]
        sizes[-1] += spare
        return [
            (rows, nn.functional.pad(boundaries[:-1], (1, 1)))
            for rows, boundaries in zip(
                features.split(sizes)[::2], propensity.split(sizes)[::2], strict=True
            )
        ]

    def pair_rates(self, example: Example) -> tuple[torch.Tensor, ...]:
        """One pair's feature factors, propensity power and log transitions."""
        terms = pair_terms(
            example.hit["similarity"], example.hit["partial"], (len(example.a), len(example.b))
        )
        rates = torch.tensor(terms).float() @ self.rates
        transitions = torch.cat([rates[-5:-3], nn.functional.logsigmoid(rates[-3:-1]), rates[-1:]])
        return rates[:-6], rates[-6], transitions

    def export(self) -> dict[str, np.ndarray]:
        arrays = {"base": self.base, "rates": self.rates}
        if self.recipe.folds_rna:
            arrays["pairing"] = self.pairing
        if self.projection:
            arrays |= self.projection.export()
        if self.recipe.channels:
            for number, layer in enumerate([self.first, *self.deeper, self.last]):
                arrays[f"weights{number}"] = layer.weight.permute(2, 1, 0)
                arrays[f"bias{number}"] = layer.bias
        return {name: array.detach().numpy().copy() for name, array in arrays.items()}


def _backpropagate(network: Network, batch: list[Example]) -> float:
    """The loss is log Z minus log Z with the reference's pairs boosted, for each boosted nat.

    A large boost makes this the likelihood of the reference; a small one, expected accuracy.
    Between them, pairs that no sequence model could find stop dominating the gradient.
    """
    described = network.describe([codes for example in batch for codes in (example.a, example.b)])
    outputs, gradients, total = [], [], 0.0
    for number, example in enumerate(batch):
        (a, propensity_a), (b, propensity_b) = described[2 * number : 2 * number + 2]
        factors, power, transitions = network.pair_rates(example)
        logs = [(a * factors) @ b.T, power * propensity_a, power * propensity_b, transitions]
        weights = [log.detach().exp().double().numpy() for log in logs]
        free = log_partition(*weights)
        weights[0][example.pairs] *= math.exp(network.recipe.boost)
        boosted = log_partition(*weights)
        share = 1 / (network.recipe.boost * (len(example.pairs[0]) + 20) * len(batch))
        if math.isfinite(free[0] - boosted[0]) and free[1].max() < 1.01 > boosted[1].max():
            total += (free[0] - boosted[0]) * share
            outputs += logs
            gradients += [
                torch.tensor((f - b) * share).float()
                for f, b in zip(free[1:], boosted[1:], strict=True)
            ]
    needed = [k for k, output in enumerate(outputs) if output.requires_grad]
    torch.autograd.backward([outputs[k] for k in needed], [gradients[k] for k in needed])
    return total


def train(
    families: list[list[Example]],
    chances: list[float],
    log_odds: np.ndarray,
    recipe: Recipe,
    seed: int,
    embed: Embed | None = None,
) -> dict[str, np.ndarray]:
    """Fit on pairs drawn from `families` with the given chances. `embed` is a language model."""
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    projection = embed and Projection(embed, [family[0].a for family in families[::8]], recipe)
    dice, network = random.Random(seed), Network(log_odds, recipe, projection)
    layers = [value for name, value in network.named_parameters() if name not in ("base", "rates")]
    optimizer = torch.optim.AdamW(
        [
            {"params": [network.base], "weight_decay": 0},
            {"params": [network.rates], "weight_decay": 0},
            {"params": layers},
        ],
        weight_decay=recipe.decay,
    )
    rates = [recipe.rate / 2, 3 * recipe.rate, recipe.rate]
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, rates, recipe.steps, pct_start=0.1)
    for _ in range(recipe.steps):
        optimizer.zero_grad()
        _backpropagate(
            network,
            [dice.choice(family) for family in dice.choices(families, chances, k=recipe.batch)],
        )
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimizer.step()
        schedule.step()
    return network.export()
