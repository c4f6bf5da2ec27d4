version: 1
name: halfway
description: ''
seeds: [0]
scenarios:
- source: scenarios/network.yaml
  evaluation: {episodes: 6, seed: 0, split: test}
- source: scenarios/priced.yaml
  evaluation: {episodes: 6, seed: 0, split: test}
policies:
- label: oracle
  name: oracle
  settings: {}
- label: sampling
  name: sampling
  settings: {}
  tune:
    days: [2, 8]
  pooled: false
  training: {validation_episodes: 6}
- label: ppo
  name: ppo
  pooled: false
  env: {reward: regret, foresight: forecast, lookahead: 2, action: target}
  training: {steps: 320, evaluations: 2, validation_episodes: 6}
  settings:
    net_arch: [4]
    n_envs: 8
    batch_size: 40
    reward_scale: 0.2
    anneal: true
    activation: relu
    n_steps: 10
    n_epochs: 5
    learning_rate: 0.004
    ent_coef: 0.01
- label: hindsight
  name: hindsight
  pooled: false
  env: {reward: regret, foresight: forecast, lookahead: 2, action: target}
  training: {steps: 320, evaluations: 2, validation_episodes: 6}
  settings:
    net_arch: [4]
    n_envs: 8
    weight_decay: 0.0
    first_spread: 3.0
    histories: 3
