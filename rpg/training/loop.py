"""The one loop: sample → agent.update(batch) → hooks."""

import math
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

import torch

from agents.neural.agent import Agent
from envs.encoding import Encoding
from envs.errors import InputError
from envs.game import Game
from envs.sampling.batch import Sampler
from envs.sampling.draws import derive_seed
from rpg.policies.network import NetworkPolicy
from rpg.runs.checkpoints import Checkpoint
from rpg.runs.run import Run
from rpg.training.config import TrainConfig
from rpg.training.hooks import Hook, Record
from rpg.training.saving import Saver


@dataclass
class Counters:
    episodes: int = 0
    steps: int = 0
    seconds: float = 0.0


class Loop:
    def __init__(
        self, game: Game, agent: Agent, sampler: Sampler, config: TrainConfig, encoding: Encoding
    ) -> None:
        self.agent, self.sampler, self.config = agent, sampler, config
        self.game, self.encoding, self.saver = game, encoding, Saver(agent)
        self.done = Counters()
        self._losses: dict[str, float] = {}

    @property
    def policies(self) -> dict[str, NetworkPolicy]:
        """Read afresh, since an agent may replace a network."""
        networks = self.agent.policies()
        return {name: NetworkPolicy(self.game, network, self.encoding) for name, network in networks.items()}

    @property
    def progress(self) -> float:
        config, done = self.config, self.done
        by_episodes = done.episodes / config.episodes if config.episodes else 0.0
        by_steps = done.steps / config.steps if config.steps else 0.0
        by_time = done.seconds / (60 * config.minutes) if config.minutes else 0.0
        return min(max(by_episodes, by_steps, by_time), 1.0)

    def run(self, run: Run, hooks: Sequence[Hook], outputs: Sequence[Hook]) -> Record:
        """`hooks` measure and may stop the run; `outputs` then show and store what they found."""
        began, next_record, stop = time.perf_counter() - self.done.seconds, 0.0, not run.has_work
        while self.progress < 1 and not stop:
            try:
                self._update()
            except FloatingPointError as error:
                raise run.diverged(str(error), self.done.steps) from None
            self.done.seconds = time.perf_counter() - began
            if next_record <= self.progress < 1:
                # Closer together at first, for curves on a log axis.
                next_record = self.progress + min(
                    0.01, self.progress / 4, 5 * self.progress / self.done.seconds
                )
                record = self._record()
                stop = any([hook(record) for hook in hooks])  # noqa: C419 (every hook is called)
                for output in () if stop else outputs:
                    output(record)
            if run.checkpoint_due():
                self._save(run)

        record = replace(self._record(), progress=1.0)
        for hook in (*hooks, *outputs):
            hook(record)
        if run.checkpoint is None or run.checkpoint.info != asdict(self.done):
            self._save(run)
        return record

    def _update(self) -> None:
        agent, config, done = self.agent, self.config, self.done
        episodes = config.batch_episodes or 1
        if config.episodes:
            episodes = min(episodes, config.episodes - done.episodes)
        if config.steps and done.steps:  # a little more than is left, so that no tiny batch follows
            episodes = min(
                episodes, math.ceil(1.1 * (config.steps - done.steps) * done.episodes / done.steps)
            )
        # Every random number derives from the seed and the update's number, so a resumed run repeats them.
        seed = derive_seed(config.seed, agent.updates)
        torch.default_generator.manual_seed(seed)
        batch = self.sampler.sample(agent.act, episodes, seed, explore=agent.explores)
        agent.progress = self.progress
        losses = agent.update(batch)
        done.episodes, done.steps = done.episodes + batch.episodes, done.steps + batch.steps
        for name, value in losses.items():
            if not math.isfinite(value):
                raise FloatingPointError(name)
        self._losses |= {f"losses/{name}": float(value) for name, value in losses.items()}
        self.saver.observe(batch)
        if agent.updates == 1:  # some networks take their final form only now
            self.saver.rehearse(self.policies)

    def _record(self) -> Record:
        agent, done = self.agent, self.done
        metrics = {
            **self._losses,
            "charts/SPS": round(done.steps / done.seconds),
            "charts/episodes": done.episodes,
            "charts/learning_rate": agent.learning_rate,
        }
        policies = self.policies
        policies["final"] = policies[agent.settings.final]
        return Record(
            agent.updates, done.episodes, done.steps, done.seconds, self.progress, policies, metrics
        )

    def _save(self, run: Run) -> None:
        state = {name: tensor.cpu().numpy() for name, tensor in self.agent.state_dict().items()}
        final = self.agent.settings.final
        run.save(
            self.done.steps,
            state=state,
            info=asdict(self.done),
            policies=self.saver.pack(self.policies),
            final=final,
        )

    def restore(self, checkpoint: Checkpoint) -> None:
        try:
            self.agent.load_state_dict({name: torch.tensor(x) for name, x in checkpoint.state.items()})
        except (KeyError, RuntimeError, ValueError):
            raise InputError(
                "The checkpoint does not fit this agent and config.toml. Undo any change to either."
            ) from None
        self.done = Counters(**checkpoint.info)
