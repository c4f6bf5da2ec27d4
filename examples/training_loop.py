"""REINFORCE on the vector env, in one file.

A step's regret already holds all that its action will cause, so it serves as the advantage. No
returns have to be summed, and no value function has to be learned.
"""

import gymnasium
import torch
from gymnasium.vector import AutoresetMode

import bikeenv  # noqa: F401 (it registers the environments)

torch.manual_seed(0)
torch.set_num_threads(1)
envs = gymnasium.make_vec(
    "bikeenv/OneStation-v0", 512, scenario="commuter", autoreset_mode=AutoresetMode.SAME_STEP
)
observations, _ = envs.reset(seed=0)
network = torch.nn.Sequential(
    torch.nn.Linear(observations.shape[1], 64),
    torch.nn.ReLU(),
    torch.nn.Linear(64, int(envs.single_action_space.n)),
)
optimizer = torch.optim.Adam(network.parameters(), lr=0.01)

for day in range(201):
    regret, ended = 0.0, False
    while not ended:  # All envs have the same visits, so they end together.
        policy = torch.distributions.Categorical(logits=network(torch.as_tensor(observations)))
        actions = policy.sample()
        observations, rewards, endings, _, _ = envs.step(actions.numpy())
        advantages = torch.as_tensor(rewards - rewards.mean(), dtype=torch.float32)
        optimizer.zero_grad()
        (-(advantages * policy.log_prob(actions)).mean()).backward()
        optimizer.step()
        regret, ended = regret - rewards.mean(), endings.all()
    if day % 50 == 0:
        print(f"After {day} days, the agent has a regret of {regret:.2f}")
