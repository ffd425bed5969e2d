"""Networks as a user would write them."""

import torch
from torch import nn


def small(spec):
    return nn.Sequential(nn.Linear(spec.inputs, 16), nn.Tanh(), nn.Linear(16, spec.outputs))


class Everything(nn.Module):
    """An embedding, a convolution, attention, dropout, batch statistics, buffers and a frozen layer."""

    def __init__(self, spec):
        super().__init__()
        self.embedding = nn.Embedding(2 * spec.inputs, 4)
        self.convolution = nn.Conv1d(4, 8, 3, stride=3)
        self.attention = nn.TransformerEncoderLayer(8, 2, 8, dropout=0.1, batch_first=True)
        self.frozen = nn.Linear(spec.inputs, 8).requires_grad_(False)
        self.head = nn.Sequential(
            nn.LazyLinear(16), nn.BatchNorm1d(16), nn.ReLU(), nn.Linear(16, spec.outputs)
        )
        self.register_buffer("first_tokens", 2 * torch.arange(spec.inputs))
        self.register_buffer("noise", torch.randn(8))

    def forward(self, x):
        tokens = self.embedding(self.first_tokens + (x > 0).long())
        mixed = self.attention(self.convolution(tokens.transpose(1, 2)).transpose(1, 2) + self.noise)
        return self.head(torch.cat([mixed.reshape(len(x), -1), self.frozen(x)], dim=1))
