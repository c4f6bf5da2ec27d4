"""Record an offline data set with Minari, which keeps it in MINARI_DATASETS_PATH."""

from dataclasses import replace

import gymnasium
import minari

import bikeenv
from bikeenv_agents import make_policy

NAME = "bikeenv/small-commuter/sdp-v0"
scenario = replace(bikeenv.load_scenario("commuter"), name="small-commuter", capacity=20)

# Recordable gives every info the same keys, and writes the scenario into the env's spec.
env = bikeenv.Recordable(gymnasium.make("bikeenv/OneStation-v0", scenario=scenario))
collector, policy = minari.DataCollector(env, record_infos=True), make_policy("sdp")
for seed in range(50):
    observation, ended = collector.reset(seed=seed)[0], False
    while not ended:
        observation, _, ended, _, _ = collector.step(policy(observation, collector))
collector.create_dataset(NAME, algorithm_name="sdp", description="The SDP at a small station.")

dataset = minari.load_dataset(NAME)
regrets = [episode.infos["regret"].sum() for episode in dataset]
print(f"In the data set, the agent has a regret of {sum(regrets) / len(regrets):.2f}")

recovered = dataset.recover_environment()
assert (recovered.reset(seed=0)[0] == dataset[0].observations[0]).all()
