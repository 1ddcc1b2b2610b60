"""Muon (Jordan et al. 2024): momentum, with each matrix's update made orthogonal."""

import torch


class Muon(torch.optim.Optimizer):
    """Step each matrix, or each convolution as a matrix with a row for each output, along its orthogonal momentum.

    `torch.optim.Muon` takes no convolutions, and iterates in bfloat16, which most CPUs emulate. One small eigenproblem
    is far cheaper. With `like_adam`, a step is as large as Adam's at the same `lr`, whatever the shape.
    """

    def __init__(
        self, matrices, *, lr: float, momentum: float = 0.93, weight_decay: float = 0.03, like_adam: bool = False
    ) -> None:
        self._like_adam = like_adam
        super().__init__(matrices, {"lr": lr, "momentum": momentum, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self) -> None:
        for group in self.param_groups:
            for matrix in group["params"]:
                if matrix.grad is None:
                    continue
                average = self.state[matrix].setdefault("average", torch.zeros_like(matrix))
                average.lerp_(matrix.grad, 1 - group["momentum"])
                update = _orthogonal(matrix.grad.lerp(average, group["momentum"]).flatten(1))
                rows, columns = update.shape
                size = 0.2 * max(rows, columns) ** 0.5 if self._like_adam else max(1, rows / columns) ** 0.5
                matrix.mul_(1 - group["lr"] * group["weight_decay"])
                matrix.add_(update.reshape(matrix.shape), alpha=-group["lr"] * size)


def _orthogonal(matrix: torch.Tensor) -> torch.Tensor:
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonal(matrix.T).T
    matrix = matrix / (matrix.norm() + 1e-12)
    values, vectors = torch.linalg.eigh(matrix @ matrix.T)
    return (vectors * (values.clamp(min=0) + 1e-5).rsqrt()) @ vectors.T @ matrix
