version: 1
name: quickstart
description: PPO against the baselines on caltrain, with one seed. Takes under a minute.
scenarios: [caltrain]
policies: [oracle, do-nothing, random, half-full, forecast, sdp, ppo]
seeds: [0]
training: {steps: 200000, evaluations: 10}
evaluation: {episodes: 2000}
