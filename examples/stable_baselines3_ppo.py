"""Train plain Stable-Baselines3, and compare the model with the oracle and the best planner."""

from stable_baselines3 import PPO

from bikeenv_agents.vec_env import OneStationVecEnv
from bikeenv_experiments import evaluate

envs = OneStationVecEnv(256, "commuter", reward_scale=0.2)
# Regret needs no discount, and episodes have five steps, so short rollouts are enough.
model = PPO("MlpPolicy", envs, gamma=1, n_steps=10, batch_size=512, learning_rate=3e-3, seed=0)
model.learn(100_000)
model.save("model.zip")

results = evaluate("model.zip", "commuter")
print(results.summary.select("policy", "regret", "regret_low", "regret_high"))
