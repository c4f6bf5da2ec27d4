version: 1
name: commuter-ppo
description: PPO on commuter, with a forecast.
scenarios: [commuter]
policies: [ppo]
training: {validation_episodes: 20000}
evaluation: {episodes: 20000}
